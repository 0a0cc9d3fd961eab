/** Server and client spans and metrics, by OpenTelemetry's instrumentations. */
import { IncomingMessage, type RequestOptions, type ServerResponse } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { context, trace, type Span } from '@opentelemetry/api';
import { isTracingSuppressed } from '@opentelemetry/core';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import type { Settings } from '../../settings/schema/schema.js';
import { Filter, textPattern } from '../../settings/selection/pattern.js';
import { debugAttributes, debugHeaders } from './debug-header.js';
import { HttpMetrics } from './metrics.js';
import { listenToFastify, routeOf } from './routes.js';
import { rename } from './span-names.js';

type RequestFilter = (host: string, target: string) => boolean;

/** An instrumentation hooks into `require` permanently, so each is created once and reused when telemetry restarts. */
let instances: { http: HttpInstrumentation; undici: UndiciInstrumentation } | undefined;

function requestFilter(side: Settings['http']['client'], ownHosts: string[]): RequestFilter {
  const hosts = new Filter(side.hosts, textPattern);
  const paths = new Filter(side.paths, textPattern);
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

/**
 * An instrumentation patches a module when its hook sees the module being loaded. Jest, Bun and Deno load Node's modules
 * past that hook, so there the patch is applied by hand.
 */
function patchNow(instrumentation: HttpInstrumentation): void {
  for (const definition of instrumentation.getModuleDefinitions()) {
    const exports = process.getBuiltinModule(definition.name);
    if (definition.moduleExports === undefined) definition.patch!((definition.moduleExports = exports));
  }
}

/**
 * Turns HTTP spans and metrics on, and returns a function that turns them off. Requests to `ownHosts` and the requests of our
 * exporters get neither.
 */
export function instrumentHttp(settings: Settings, ownHosts: string[]): () => void {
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
    http: new HttpInstrumentation({ enabled: false }),
    undici: new UndiciInstrumentation({ enabled: false }),
  };
  const { http, undici } = instances;
  http.setConfig({
    disableIncomingRequestInstrumentation: !server.enabled,
    disableOutgoingRequestInstrumentation: !client.enabled,
    ignoreIncomingRequestHook: ({ headers, socket, url }) =>
      !tracesIncoming(withPort(headers.host ?? '', 'encrypted' in socket), url ?? '/'),
    ignoreOutgoingRequestHook: (options) => !tracesOutgoing(hostOf(options), options.path ?? '/'),
    startIncomingSpanHook: (request) => Object.assign(debug(request), server.tags),
    startOutgoingSpanHook: () => ({ ...client.tags }),
    requestHook:
      client.operation === null
        ? undefined
        : (span, request) => void (request instanceof IncomingMessage || renameOutgoing(span)),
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
  const used = client.enabled ? [http, undici] : [http];
  for (const instrumentation of used) {
    instrumentation.setTracerProvider(trace.getTracerProvider());
    instrumentation.setMeterProvider(metrics);
    instrumentation.enable();
  }
  patchNow(http);
  // The named imports of ES modules see a patch only after this.
  syncBuiltinESMExports();
  const stopListening = server.enabled ? listenToFastify() : undefined;

  return () => {
    stopListening?.();
    for (const instrumentation of used) instrumentation.disable();
    syncBuiltinESMExports();
  };
}
