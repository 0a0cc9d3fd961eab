/** Server and client spans and metrics, by OpenTelemetry's instrumentations. */
import { IncomingMessage, type RequestOptions, type ServerResponse } from 'node:http';
import { context, trace, type Span } from '@opentelemetry/api';
import { isTracingSuppressed } from '@opentelemetry/core';
import type { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import type { Settings } from '../../settings/schema/schema.js';
import { Filter } from '../../settings/patterns/filter.js';
import { isDatadogStarted } from '../../telemetry/instrument/other-tracers.js';
import { patchBuiltInModules, updateNamedImports } from '../extensions/built-in-modules.js';
import { debugAttributes, debugHeaders } from './debug-header.js';
import { HttpMetrics } from './metrics.js';
import { httpInstrumentation } from './removable-patches.js';
import { listenToFastify, routeOf } from './routes.js';
import { rename } from './span-names.js';
import { noteUpgrade } from './upgrades.js';

export interface HttpExceptions {
  /** Our own servers, as host:port. They are added as they begin to listen. */
  readonly ownHosts: string[];
  /** The names of the application's own instrumentations. Each takes the place of ours of that name. */
  readonly replaced: readonly string[];
}

type RequestFilter = (host: string, target: string) => boolean;

/** An instrumentation hooks into `require` permanently, so each is created once and reused when telemetry restarts. */
let instances: { http: HttpInstrumentation; undici: UndiciInstrumentation } | undefined;

function requestFilter(side: Settings['http']['client'], ownHosts: string[]): RequestFilter {
  const hosts = new Filter(side.hosts, 'host');
  const paths = new Filter(side.paths, 'path');
  return (host, target) => !ownHosts.includes(host) && hosts.accepts(host) && paths.accepts(target.split('?', 1)[0]!);
}

function withPort(host: string, secure: boolean): string {
  return (/:\d+$/.test(host) ? host : `${host}:${secure ? 443 : 80}`).toLowerCase();
}

function hostOf({ hostname, host, port, protocol }: RequestOptions): string {
  const name = hostname ?? host ?? 'localhost';
  const bracketed = /:.*:/.test(name) && !name.startsWith('[') ? `[${name}]` : name;
  return withPort(port ? `${bracketed.replace(/:\d+$/, '')}:${port}` : bracketed, protocol === 'https:');
}

/** Without their OpenTelemetry support, Sentry and dd-trace do not say that a request is their own upload. */
function isUpload({ path, headers }: RequestOptions): boolean {
  if (/\/api\/\d+\/envelope\/(\?|$)/.test(path ?? '')) return true;
  return isDatadogStarted() && Object.keys(headers ?? {}).some((name) => /^(datadog-meta|dd-telemetry)-/i.test(name));
}

/**
 * Turns HTTP spans and metrics on, and returns a function that turns them off. Requests to `ownHosts` and the requests of our
 * exporters get neither.
 */
export function instrumentHttp(settings: Settings, { ownHosts, replaced }: HttpExceptions): () => void {
  const { server, client, debugTracesPerSecond } = settings.http;
  if (!server.enabled && !client.enabled) return () => {};
  const tracesIncoming = requestFilter(server, []);
  const clientFilter = requestFilter(client, ownHosts);
  const tracesOutgoing: RequestFilter = (host, target) =>
    !isTracingSuppressed(context.active()) && clientFilter(host, target);

  const debug = debugAttributes(debugHeaders(settings), debugTracesPerSecond);
  const metrics = new HttpMetrics({ server: server.metrics, client: client.metrics });
  const served = (span: Span, request: IncomingMessage, response: ServerResponse): void => {
    const route = routeOf(request);
    metrics.served = { span, route, unanswered: !response.headersSent };
    if (route !== undefined) span.setAttribute('http.route', route);
    rename(span, server.operation, server.spanName === 'route' ? route : undefined);
  };
  const renameOutgoing = (span: Span): void => rename(span, client.operation, undefined);

  instances ??= {
    http: httpInstrumentation(),
    undici: new UndiciInstrumentation({ enabled: false }),
  };
  const { http, undici } = instances;
  http.setConfig({
    disableIncomingRequestInstrumentation: !server.enabled,
    disableOutgoingRequestInstrumentation: !client.enabled,
    ignoreIncomingRequestHook: ({ headers, socket, url }) =>
      !tracesIncoming(withPort(headers.host ?? '', 'encrypted' in socket), url ?? '/'),
    ignoreOutgoingRequestHook: (options) => isUpload(options) || !tracesOutgoing(hostOf(options), options.path ?? '/'),
    startIncomingSpanHook: (request) => Object.assign(debug(request), server.tags),
    startOutgoingSpanHook: () => ({ ...client.tags }),
    requestHook(span, request) {
      if (request instanceof IncomingMessage) return;
      if (client.operation !== null) renameOutgoing(span);
      if (request.method === 'CONNECT' || request.hasHeader('upgrade')) noteUpgrade(span, request, metrics);
    },
    // It is called for both sides, and the server's response is the one that can be written to.
    applyCustomAttributesOnSpan(span, request, response) {
      if ('writeHead' in response) served(span, request as IncomingMessage, response);
    },
  });
  undici.setConfig({
    startSpanHook: () => ({ ...client.tags }),
    requestHook: renameOutgoing,
    ignoreRequestHook({ origin, path }) {
      const { host, protocol } = new URL(origin);
      return !tracesOutgoing(withPort(host, protocol === 'https:'), path);
    },
  });
  const used = (client.enabled ? [http, undici] : [http]).filter((it) => !replaced.includes(it.instrumentationName));
  for (const instrumentation of used) {
    instrumentation.setTracerProvider(trace.getTracerProvider());
    instrumentation.setMeterProvider(metrics);
    instrumentation.enable();
  }
  if (used.includes(http)) patchBuiltInModules(http);
  updateNamedImports();
  const stopListening = server.enabled ? listenToFastify() : undefined;

  return () => {
    stopListening?.();
    for (const instrumentation of used) instrumentation.disable();
    updateNamedImports();
  };
}
