/**
 * Translates OpenTelemetry's standard variables into settings. Other tools read these variables too, so a value that we
 * cannot use is ignored with a warning instead of being an error.
 */
import type { Warn } from '../error.js';
import { root } from '../schema/schema.js';
import { doubtInVariable } from './doubts.js';
import { SettingsLayer } from './layer.js';
import { pairsIn } from './otel-pairs.js';
import { itemsOf, variableText } from './text.js';
import type { Tree } from './tree.js';

/** `complain` takes what is wrong with a part of the text. For one that cannot be used at all, it throws. */
type Translation = (text: string, env: NodeJS.ProcessEnv, complain: (message: string) => void) => Tree;
type Complain = Parameters<Translation>[2];

function as(key: string): Translation {
  return (text) => ({ [key]: text });
}

/** In OpenTelemetry a timeout of 0 means no limit. Our timeouts must be positive, so 0 becomes a day. */
function timeout(key: string): Translation {
  return (text) => ({ [key]: text === '0' ? '24h' : text });
}

/** The known names of a list. */
function names(text: string, known: readonly string[], complain: Complain): string[] {
  const given = itemsOf(text).map((name) => name.toLowerCase());
  const unknown = given.filter((name) => !known.includes(name));
  const expectation = `Expected ${known.join(', ')}`;
  if (unknown.length === given.length) throw new Error(`${expectation}, not "${text}".`);
  for (const name of unknown) complain(`Its item "${name}" is ignored. ${expectation}.`);
  return given.filter((name) => known.includes(name));
}

const PROPAGATORS = ['tracecontext', 'baggage', 'b3', 'b3multi', 'jaeger', 'none', 'w3c', 'b3-multi'];

const SAMPLERS: Record<string, string> = { always_on: 'always', always_off: 'never', traceidratio: 'probabilistic' };

function ratio(text: string, complain: Complain): number {
  if (Number(text) >= 0 && Number(text) <= 1) return Number(text);
  complain('OTEL_TRACES_SAMPLER_ARG is ignored. Expected a number from 0 to 1.');
  return 1;
}

function sampler(text: string, env: NodeJS.ProcessEnv, complain: Complain): Tree {
  const name = text.toLowerCase().replace(/^parentbased_/, '');
  const type = SAMPLERS[names(name, Object.keys(SAMPLERS), complain)[0]!];
  const probability =
    type === 'probabilistic' ? ratio(variableText(env.OTEL_TRACES_SAMPLER_ARG) ?? '1', complain) : undefined;
  return { sampler: { type, probability, followRemoteParent: name !== text.toLowerCase() } };
}

/** If two variables give the same setting, the one that is later in this table wins. */
const VARIABLES: Record<string, Translation> = {
  OTEL_RESOURCE_ATTRIBUTES(text, _, complain) {
    const pairs = pairsIn(text, (number) =>
      complain(`Its item ${number} is ignored. Expected key=value, with %2C for a comma.`),
    );
    return { serviceName: new Map(pairs).get('service.name') || undefined };
  },
  OTEL_SERVICE_NAME: as('serviceName'),
  OTEL_TRACES_SAMPLER: sampler,
  OTEL_PROPAGATORS: (text, _, complain) => ({
    propagation: names(
      text.replace(/trace[-_]context/gi, 'tracecontext').replace(/b3_/gi, 'b3'),
      PROPAGATORS,
      complain,
    ).filter((name) => name !== 'none'),
  }),
  OTEL_EXPORTER_PROMETHEUS_HOST: as('prometheus.host'),
  OTEL_EXPORTER_PROMETHEUS_PORT: as('prometheus.port'),
  OTEL_EXPORTER_OTLP_ENDPOINT: as('otlp.endpoint'),
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: as('otlp.traces.url'),
  OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: (url) => ({ otlp: { metrics: { url, enabled: true } } }),
  OTEL_EXPORTER_OTLP_PROTOCOL: as('otlp.protocol'),
  OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: as('otlp.traces.protocol'),
  OTEL_EXPORTER_OTLP_METRICS_PROTOCOL: as('otlp.metrics.protocol'),
  OTEL_EXPORTER_OTLP_TIMEOUT: timeout('otlp.timeout'),
  OTEL_BSP_EXPORT_TIMEOUT: timeout('otlp.traces.timeout'),
  OTEL_EXPORTER_OTLP_TRACES_TIMEOUT: timeout('otlp.traces.timeout'),
  OTEL_EXPORTER_OTLP_METRICS_TIMEOUT: timeout('otlp.metrics.timeout'),
  OTEL_BSP_SCHEDULE_DELAY: as('otlp.traces.interval'),
  OTEL_BSP_MAX_QUEUE_SIZE: as('otlp.traces.maxQueueSize'),
  OTEL_BSP_MAX_EXPORT_BATCH_SIZE: as('otlp.traces.maxBatchSize'),
  OTEL_METRIC_EXPORT_INTERVAL: as('otlp.metrics.interval'),
  OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE(text, _, complain) {
    const [name] = names(text, ['cumulative', 'delta', 'lowmemory'], complain);
    return { 'otlp.metrics.temporality': name === 'cumulative' ? name : 'delta' };
  },
  OTEL_TRACES_EXPORTER: (text, _, complain) => ({
    'otlp.traces.enabled': names(text, ['otlp', 'none'], complain).includes('otlp'),
  }),
  OTEL_METRICS_EXPORTER(text, _, complain) {
    const given = names(text, ['otlp', 'prometheus', 'none'], complain);
    return { 'otlp.metrics.enabled': given.includes('otlp'), 'prometheus.enabled': given.includes('prometheus') };
  },
};

export function otelLayers(env: NodeJS.ProcessEnv, warn: Warn): SettingsLayer[] {
  return Object.entries(VARIABLES).flatMap(([source, translate]) => {
    const text = variableText(env[source])?.trim();
    if (text === undefined) return [];
    const complain: Complain = (message) => warn({ source, key: '', message });
    const doubt = doubtInVariable(text);
    if (doubt !== undefined) complain(doubt);
    try {
      const layer = new SettingsLayer(root).read(translate(text, env, complain), { source });
      if (layer.problems.length > 0) throw new Error(layer.problems[0]!.message);
      return [layer];
    } catch (error) {
      complain(`${source} is ignored. ${(error as Error).message}`);
      return [];
    }
  });
}
