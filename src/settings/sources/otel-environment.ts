/**
 * Translates OpenTelemetry's standard variables into settings. Other tools read these variables too, so a value that we
 * cannot use is ignored with a warning instead of being an error.
 */
import { warn } from '../../diagnostics/faults.js';
import { root } from '../schema/schema.js';
import { SettingsLayer } from './layer.js';
import type { Tree } from './tree.js';

type Translation = (text: string, env: NodeJS.ProcessEnv) => Tree;

function as(key: string): Translation {
  return (text) => ({ [key]: text });
}

/** In OpenTelemetry a timeout of 0 means no limit. Our timeouts must be positive, so 0 becomes a day. */
function timeout(key: string): Translation {
  return (text) => ({ [key]: text === '0' ? '24h' : text });
}

function names(text: string, known: string[]): string[] {
  const given = text.split(',').map((name) => name.trim().toLowerCase());
  const unknown = given.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`Expected ${known.join(', ')}, not "${unknown}".`);
  return given;
}

const SAMPLERS: Record<string, string> = { always_on: 'always', always_off: 'never', traceidratio: 'probabilistic' };

function ratio(text: string): number {
  if (Number(text) >= 0 && Number(text) <= 1) return Number(text);
  warn('OTEL_TRACES_SAMPLER_ARG is ignored. Expected a number from 0 to 1');
  return 1;
}

function sampler(text: string, env: NodeJS.ProcessEnv): Tree {
  const name = text.toLowerCase().replace(/^parentbased_/, '');
  const type = SAMPLERS[names(name, Object.keys(SAMPLERS))[0]!];
  const probability = type === 'probabilistic' ? ratio(env.OTEL_TRACES_SAMPLER_ARG?.trim() || '1') : undefined;
  return { sampler: { type, probability, followRemoteParent: name !== text.toLowerCase() } };
}

/** If two variables give the same setting, the one that is later in this table wins. */
const VARIABLES: Record<string, Translation> = {
  OTEL_RESOURCE_ATTRIBUTES(text) {
    const name = /(?:^|,)\s*service\.name\s*=([^,]+)/.exec(text)?.[1];
    return { serviceName: name === undefined ? undefined : decodeURIComponent(name) };
  },
  OTEL_SERVICE_NAME: as('serviceName'),
  OTEL_TRACES_SAMPLER: sampler,
  OTEL_PROPAGATORS: (text) => ({ propagation: text.split(',').filter((name) => name.trim().toLowerCase() !== 'none') }),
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
  OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE(text) {
    const [name] = names(text, ['cumulative', 'delta', 'lowmemory']);
    return { 'otlp.metrics.temporality': name === 'cumulative' ? name : 'delta' };
  },
  OTEL_TRACES_EXPORTER: (text) => ({ 'otlp.traces.enabled': names(text, ['otlp', 'none']).includes('otlp') }),
  OTEL_METRICS_EXPORTER(text) {
    const given = names(text, ['otlp', 'prometheus', 'none']);
    return { 'otlp.metrics.enabled': given.includes('otlp'), 'prometheus.enabled': given.includes('prometheus') };
  },
};

export function otelLayers(env: NodeJS.ProcessEnv): SettingsLayer[] {
  return Object.entries(VARIABLES).flatMap(([source, translate]) => {
    const text = env[source]?.trim() ?? '';
    if (text === '') return [];
    try {
      const layer = new SettingsLayer(root).read(translate(text, env), { source });
      if (layer.problems.length > 0) throw new Error(layer.problems[0]!.message);
      return [layer];
    } catch (error) {
      warn(`${source} is ignored. ${(error as Error).message}`);
      return [];
    }
  });
}
