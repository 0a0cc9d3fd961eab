import { TraceBuffer } from '../console/trace-buffer.js';
import { checkForOtherBuilds } from '../diagnostics/builds.js';
import { load, type Loaded } from '../settings/load.js';
import { setProcessSettings } from '../settings/process-settings.js';
import type { TelemetryOptions } from '../settings/schema/schema.js';
import { variableText } from '../settings/sources/text.js';
import { warnOfProblems } from '../settings/warnings.js';
import { ensureContextManager } from '../telemetry/context/active.js';
import { isOurs } from '../telemetry/context/api-registry.js';
import { propagateFields } from '../telemetry/context/baggage.js';
import { watchForCrashes } from '../telemetry/instrument/events/crashes.js';
import { workerLinks } from '../telemetry/instrument/threads/worker-link.js';
import { threadSeries } from '../telemetry/metrics/threads/thread-series.js';
import { commonLabels } from './common-labels.js';
import { settledWithin, withoutData, type Exporter } from './exporter.js';
import { instrumentationsOf, startInstrumentations } from './extensions/instrumentations.js';
import { InternalServer, type Service } from './internal-server.js';
import { startMetrics } from './metric-export.js';
import { PrometheusEndpoint } from './prometheus/endpoint.js';
import { reasonsNotReady, type TelemetryPhase } from './prometheus/readiness.js';
import { resourceOf } from './resource.js';
import { startSpanPipeline } from './spans/span-pipeline.js';
import { startTracing } from './spans/tracing.js';
import { keyFormatterOf } from './statsd-graphite/keys.js';
import { graphite, statsd } from './statsd-graphite/line-protocols.js';
import { LineReporter } from './statsd-graphite/line-reporter.js';
import { prefixFor } from './statsd-graphite/prefix.js';
import { admitWorkers } from './threads/application-workers.js';
import { consoleService } from './workers/console-relay.js';

/** Telemetry that is running. None of it keeps the process alive. */
export interface Telemetry {
  /** Undefined if the Prometheus endpoint is off, or its default port was taken. */
  readonly metricsUrl: string | undefined;
  /** Undefined if the console is off, or its default port was taken. */
  readonly consoleUrl: string | undefined;
  /** Makes `/ready` answer 503 from now on, so that traffic is taken away before the process stops. All else goes on. */
  markNotReady(): void;
  /** Sends what has been recorded so far. Resolves within `shutdown-timeout`, and never rejects. */
  flush(): Promise<void>;
  /** Flushes, then closes the ports and unregisters the SDK. Telemetry can be started again afterwards. */
  shutdown(): Promise<void>;
}

type Urls = Pick<Telemetry, 'metricsUrl' | 'consoleUrl'>;

const NO_URLS: Urls = { metricsUrl: undefined, consoleUrl: undefined };

let phase: TelemetryPhase | undefined;
/** What `actorscope/register` has started, until the application asks for it. */
let preloaded: { readonly telemetry: Telemetry; readonly restarting: () => void } | undefined;

/** @internal */
export function offerToApplication(telemetry: Telemetry, restarting: () => void): void {
  preloaded = { telemetry, restarting };
}

/**
 * Sets up OpenTelemetry, or what the application's own set-up lacks. It works before or after `instrument()`. Under
 * `actorscope/register` it returns the telemetry that is running, or with options starts that anew.
 */
export async function startTelemetry(options?: TelemetryOptions): Promise<Telemetry> {
  if (preloaded !== undefined) {
    // A mistake in the options must not end what is running.
    load(options, 'process');
    const { telemetry, restarting } = preloaded;
    preloaded = undefined;
    if (Object.keys(options ?? {}).length === 0) return telemetry;
    restarting();
    await telemetry.shutdown();
  }
  return (await launch(options, { portsAreOptional: false })).telemetry;
}

/** @internal */
export async function launch(
  options: TelemetryOptions | undefined,
  { portsAreOptional }: { portsAreOptional: boolean },
): Promise<{ telemetry: Telemetry; closePorts: () => void }> {
  const loaded = load(options, 'process');
  if (phase !== undefined)
    throw new Error('Telemetry is running already. Call startTelemetry() once, or shutdown() in between.');
  warnOfProblems(loaded.warnings);
  const exporters: Exporter[] = [];
  const timeout = loaded.settings.shutdownTimeout;
  const flushHere = (): Promise<unknown> => Promise.allSettled(exporters.map((exporter) => exporter.flush()));
  const flushAll = (): Promise<unknown> =>
    workerLinks.size === 0 ? flushHere() : threadSeries.refresh(timeout / 4).then(flushHere);
  const tellWorkers = (): void => workerLinks.forEach((link) => link.sendConfig());
  const close = (): void => {
    for (const exporter of exporters.splice(0).reverse()) exporter.close();
    phase = undefined;
    tellWorkers();
  };
  const shutDown = async (): Promise<void> => {
    phase = 'stopping';
    const all = [...exporters];
    let ending: Promise<unknown> | undefined;
    const endAll = (): Promise<unknown> => (ending ??= Promise.allSettled(all.map(async (it) => it.end?.())));
    await settledWithin(timeout, flushAll().then(endAll));
    close();
    // The flush may have used up the time.
    void endAll();
  };

  phase = 'starting';
  try {
    const disabled = variableText(process.env.OTEL_SDK_DISABLED)?.trim().toLowerCase() === 'true';
    const urls = disabled ? NO_URLS : await start(loaded, exporters, portsAreOptional);
    let shuttingDown: Promise<void> | undefined;
    phase = 'running';
    tellWorkers();
    const flush = async (): Promise<void> => void (await settledWithin(timeout, flushAll()));
    const markNotReady = (): void => void (shuttingDown === undefined && (phase = 'marked as not ready'));
    return {
      telemetry: { ...urls, markNotReady, flush, shutdown: () => (shuttingDown ??= shutDown()) },
      closePorts: () => exporters.filter((it) => it instanceof InternalServer).forEach((server) => server.close()),
    };
  } catch (error) {
    close();
    throw error;
  }
}

/** Adds each exporter to `started` at once, so that the caller can close them if a later step fails. */
async function start(loaded: Loaded, started: Exporter[], portsAreOptional: boolean): Promise<Urls> {
  const { settings } = loaded;
  const resource = resourceOf(loaded);
  const buffer = settings.console.enabled ? new TraceBuffer() : undefined;
  if (isOurs('trace'))
    throw new Error(
      'startTelemetry() cannot run beside startTestTelemetry(). Shut that down, or read metrics by its scrape() or by metricProducer().',
    );
  const further = instrumentationsOf(loaded);
  ensureContextManager();
  checkForOtherBuilds();
  // Tracing starts before the first await, so it works for a caller that does not await the start.
  const pipeline = settings.tracing.enabled ? startSpanPipeline(loaded, buffer) : undefined;
  if (pipeline !== undefined) started.push(pipeline);
  started.push(withoutData(watchForCrashes(undefined)), applyToProcess(loaded));
  const ownHosts: string[] = [];
  const replaced = further.map(({ instrumentationName }) => instrumentationName);
  started.push(startTracing(loaded, { resource, pipeline, http: { ownHosts, replaced } }));
  const instrumentations = startInstrumentations(further);
  started.push(instrumentations);
  const serve = async (
    section: 'prometheus' | 'console',
    path: string,
    service: Service,
  ): Promise<string | undefined> => {
    const server = await InternalServer.listen(loaded, section, service, portsAreOptional);
    if (server === undefined) return undefined;
    const { host, port } = new URL(server.origin);
    started.push(server);
    ownHosts.push(host, `localhost:${port}`);
    return server.origin + path;
  };

  const endpoint = new PrometheusEndpoint(
    settings.prometheus.enabled,
    () => reasonsNotReady(phase!, settings.readiness),
    commonLabels(settings),
  );
  const endpointUrl = hasProbes(loaded) ? await serve('prometheus', '/metrics', endpoint) : undefined;
  const metricsUrl = settings.prometheus.enabled ? endpointUrl : undefined;
  for (const protocol of [statsd, graphite].filter(({ name }) => settings[name].enabled)) {
    const reporterSettings = { ...settings[protocol.name], prefix: prefixFor(loaded, protocol.name) };
    started.push(new LineReporter(protocol, reporterSettings, await keyFormatterOf(loaded)));
  }
  let consoleUrl: string | undefined;
  if (buffer !== undefined) {
    // The console is imported on demand, so that a process without one never loads the page's bundle.
    const { ConsoleServer } = await import('../console/server.js');
    const consoleServer = new ConsoleServer(loaded, String(resource.attributes['service.name']), buffer);
    started.push(withoutData(() => consoleServer.close()));
    consoleUrl = await serve('console', '/', consoleService(consoleServer));
  }
  // This comes after whatever may fail, because the application's readers can be bound only once.
  const metrics = startMetrics(settings, resource, metricsUrl === undefined ? undefined : endpoint.reader);
  started.push(metrics);
  endpoint.readerIsBound();
  await instrumentations.complete();
  if (settings.processMetrics && settings.metrics.enabled && metrics.provider !== undefined) {
    // They are imported on demand too.
    const { startProcessMetrics } = await import('./process-metrics.js');
    started.push(startProcessMetrics(metrics.provider));
  }
  started.push(withoutData(admitWorkers()));
  return { metricsUrl, consoleUrl };
}

/**
 * `OTEL_METRICS_EXPORTER` chooses where metrics go, and must not take away the probes that a pod relies on. So the port is
 * closed only if another source turns it off.
 */
function hasProbes({ settings, layers }: Loaded): boolean {
  const explicit = layers
    .flat()
    .findLast(
      ({ path, origin }) => path.join('.') === 'prometheus.enabled' && origin.source !== 'OTEL_METRICS_EXPORTER',
    );
  return settings.prometheus.enabled || explicit?.value !== false;
}

function applyToProcess({ settings }: Loaded): Exporter {
  propagateFields(settings.mdc.propagate, 'process');
  setProcessSettings(settings);
  return withoutData(() => {
    propagateFields(undefined, 'process');
    setProcessSettings(undefined);
  });
}
