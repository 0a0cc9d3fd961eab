import { propagation } from '@opentelemetry/api';
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
  type Resource,
} from '@opentelemetry/resources';
import { ensureContextManager } from '../context/active.js';
import { propagateFields } from '../context/baggage.js';
import { warn } from '../diagnostics/faults.js';
import { DEFAULTS, load, type Loaded } from '../settings/load.js';
import { setProcessSettings } from '../settings/process-settings.js';
import type { Settings, TelemetryOptions } from '../settings/schema.js';
import { settledWithin, type Exporter } from './exporter.js';
import { instrumentHttp } from './http.js';
import { keyFormatterOf } from './keys.js';
import { graphite, statsd } from './line-protocols.js';
import { LineReporter } from './line-reporter.js';
import { startMetrics } from './metric-export.js';
import { PrometheusEndpoint } from './prometheus-endpoint.js';
import { propagatorFor } from './propagation.js';
import { startTracing } from './trace-export.js';
import { checkNoTracerProvider } from './tracer-registration.js';

/** Telemetry that is running. None of it keeps the process alive. */
export interface Telemetry {
  /** Undefined if the Prometheus endpoint is off, or its default port was taken. */
  readonly metricsUrl: string | undefined;
  /** Sends what has been recorded so far. Resolves within `shutdown-timeout`, and never rejects. */
  flush(): Promise<void>;
  /** Flushes, then closes the ports and unregisters the SDK. Telemetry can be started again afterwards. */
  shutdown(): Promise<void>;
}

let running = false;

/** Sets up OpenTelemetry for an application that has none yet. It works before or after `instrument()`. */
export async function startTelemetry(options?: TelemetryOptions): Promise<Telemetry> {
  const loaded = load(options, 'process');
  if (running) throw new Error('Telemetry is running already. Call startTelemetry() once, or shutdown() in between.');
  const exporters: Exporter[] = [];
  const close = (): void => {
    for (const exporter of exporters.splice(0).reverse()) exporter.close();
    running = false;
  };
  const flush = async (): Promise<void> => {
    await settledWithin(
      loaded.settings.shutdownTimeout,
      Promise.allSettled(exporters.map((exporter) => exporter.flush())),
    );
  };

  running = true;
  try {
    const disabled = process.env.OTEL_SDK_DISABLED?.trim().toLowerCase() === 'true';
    const metricsUrl = disabled ? undefined : await start(loaded, exporters);
    let shuttingDown: Promise<void> | undefined;
    return { metricsUrl, flush, shutdown: () => (shuttingDown ??= flush().then(close)) };
  } catch (error) {
    close();
    throw error;
  }
}

/** Adds to `started` as it goes, so that a failure halfway can be undone. Returns the metrics URL. */
async function start(loaded: Loaded, started: Exporter[]): Promise<string | undefined> {
  const { settings } = loaded;
  const resource = resourceOf(settings);
  checkNoTracerProvider('startTelemetry');
  ensureContextManager();
  // What traces must be there before the first await, for a caller that does not wait.
  if (settings.tracing.enabled) started.push(startTracing(settings, resource));
  const ownHosts: string[] = [];
  started.push(startPropagation(settings, ownHosts));

  const endpoint = settings.prometheus.enabled ? await listen(loaded) : undefined;
  if (endpoint !== undefined) {
    const { host, port } = new URL(endpoint.url);
    started.push(endpoint);
    ownHosts.push(host, `localhost:${port}`);
  }
  started.push(startMetrics(settings, resource, endpoint?.reader));
  for (const protocol of [statsd, graphite].filter(({ name }) => settings[name].enabled)) {
    started.push(new LineReporter(protocol, settings[protocol.name], await keyFormatterOf(loaded)));
  }
  return endpoint?.url;
}

function resourceOf({ serviceName }: Settings): Resource {
  const named = serviceName === null ? null : resourceFromAttributes({ 'service.name': serviceName });
  return defaultResource()
    .merge(detectResources({ detectors: [envDetector] }))
    .merge(named);
}

function startPropagation(settings: Settings, ownHosts: string[]): Exporter {
  const registered = propagation.setGlobalPropagator(propagatorFor(settings.propagation));
  if (!registered) warn('the application has registered a propagator, so the propagation setting does not apply');
  propagateFields(settings.mdc.propagate, 'process');
  setProcessSettings(settings);
  const uninstrumentHttp = instrumentHttp(settings.http, ownHosts);
  return {
    flush: () => Promise.resolve(),
    close() {
      uninstrumentHttp();
      propagateFields(undefined, 'process');
      setProcessSettings(undefined);
      if (registered) propagation.disable();
    },
  };
}

async function listen(loaded: Loaded): Promise<PrometheusEndpoint | undefined> {
  const { host, port } = loaded.settings.prometheus;
  const endpoint = new PrometheusEndpoint();
  try {
    await endpoint.listen(host, port);
    return endpoint;
  } catch (cause) {
    const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const problem = taken
      ? `port ${port} on ${host} is taken`
      : `${host}:${port} cannot be opened (${(cause as Error).message})`;
    if (!taken || loaded.originOf('prometheus', 'port') !== DEFAULTS) {
      throw new Error(`The Prometheus endpoint cannot start: ${problem}. Change prometheus.port or prometheus.host.`, {
        cause,
      });
    }
    warn(`${problem}, so there is no Prometheus endpoint. Set prometheus.port to another, or to 0 for any free one`);
    return undefined;
  }
}
