/**
 * The settings that add OpenTelemetry's own parts to `startTelemetry()`. Their types name only the methods that are called,
 * so that the parts of SDK 2 and of SDK 3 both fit.
 */
import type { MeterProvider, TracerProvider } from '@opentelemetry/api';
import { optional, setting, table } from './nodes.js';
import { codeOnly, hasMethods, listOf, tagValue, text, type ValueKind } from './values.js';

export interface Instrumentation {
  readonly instrumentationName: string;
  enable(): void;
  disable(): void;
  setTracerProvider(provider: TracerProvider): void;
  setMeterProvider(provider: MeterProvider): void;
}

export interface SpanProcessor {
  onStart(span: never, context: never): void;
  onEnd(span: never): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

export interface SpanExporter {
  export(spans: never[], done: never): void;
  shutdown(): Promise<void>;
}

export interface MetricReader {
  setMetricProducer(producer: never): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

export const isInstrumentation = hasMethods('enable', 'disable', 'setTracerProvider', 'setMeterProvider');

const instrumentationObject = codeOnly<Instrumentation>("a package's name, or an instrumentation", isInstrumentation);
const instrumentationList = listOf<string | Instrumentation, string | Instrumentation>({
  json: text.json,
  parse: (value) => (typeof value === 'string' ? text.parse(value) : instrumentationObject.parse(value)),
});

/** `getNodeAutoInstrumentations()` gives a list, which people put into another. */
const instrumentations: ValueKind<
  string | Instrumentation | readonly (string | Instrumentation | readonly Instrumentation[])[],
  readonly (string | Instrumentation)[]
> = {
  ...instrumentationList,
  parse: (value) => instrumentationList.parse(Array.isArray(value) ? value.flat() : value),
};

function objects<Item>(what: string, ...methods: string[]): ValueKind<Item | readonly Item[], readonly Item[]> {
  return { ...listOf(codeOnly<Item>(what, hasMethods(...methods))), json: undefined };
}

export const extensionShape = {
  resourceAttributes: table(
    'Attributes that describe the process, such as service.version. They go with all spans, and into target_info.',
    { check: text.parse, example: 'service.version' },
    optional(tagValue, "The attribute's value."),
  ),
  instrumentations: setting(
    instrumentations,
    [],
    'Further instrumentations, which you install: pg stands for @opentelemetry/instrumentation-pg. Their code is run.',
  ),
  spanProcessors: optional(
    objects<SpanProcessor>('a span processor', 'onStart', 'onEnd', 'forceFlush', 'shutdown'),
    'Further span processors.',
  ),
  spanExporters: optional(objects<SpanExporter>('a span exporter', 'export', 'shutdown'), 'Further span exporters.'),
  metricReaders: optional(
    objects<MetricReader>('a metric reader', 'setMetricProducer', 'forceFlush', 'shutdown'),
    'Further metric readers.',
  ),
};
