import type { TextMapPropagator } from '@opentelemetry/api';
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import { JaegerPropagator } from '@opentelemetry/propagator-jaeger';
import type { Settings } from '../../settings/schema/schema.js';
import { FlowContext } from '../../telemetry/context/flow-context.js';

/** Baggage comes last, so that the token in it outranks the trace id. */
const FORMATS = {
  b3: () => new B3Propagator(),
  'b3-multi': () => new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER }),
  jaeger: () => new JaegerPropagator(),
  tracecontext: () => new W3CTraceContextPropagator(),
  baggage: () => new W3CBaggagePropagator(),
};

/** What it extracts is always in a flow, so that a request has one token from its first line, traced or not. */
export function propagatorFor(formats: Settings['propagation']): TextMapPropagator {
  const wanted: string[] = formats.flatMap((format) => (format === 'w3c' ? ['tracecontext', 'baggage'] : format));
  const propagators = Object.entries(FORMATS).flatMap(([format, make]) => (wanted.includes(format) ? make() : []));
  const composite = new CompositePropagator({ propagators });
  return {
    inject: (context, carrier, setter) => composite.inject(context, carrier, setter),
    extract: (context, carrier, getter) => FlowContext.of(composite.extract(context, carrier, getter)).inFlow(),
    fields: () => composite.fields(),
  };
}
