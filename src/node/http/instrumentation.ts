/** Server and client spans, by OpenTelemetry's instrumentations. */
import type { RequestOptions } from 'node:http';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { context, createNoopMeter, trace } from '@opentelemetry/api';
import { isTracingSuppressed } from '@opentelemetry/core';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import type { Settings } from '../../settings/schema/schema.js';
import { Filter, textPattern } from '../../settings/selection/pattern.js';
import { debugAttributes } from './debug-header.js';

type RequestFilter = (host: string, target: string) => boolean;

/** An instrumentation hooks into `require` permanently, so each is created once and reused when telemetry restarts. */
let instances: { http: HttpInstrumentation; undici: UndiciInstrumentation } | undefined;

function requestFilter(side: Settings['http']['server'], ownHosts: string[]): RequestFilter {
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
 * Turns HTTP spans on, and returns a function that turns them off. Requests to `ownHosts` and the requests of our
 * exporters get no span.
 */
export function instrumentHttp(settings: Settings['http'], ownHosts: string[]): () => void {
  const { server, client, debugHeader, debugTracesPerSecond } = settings;
  if (!server.enabled && !client.enabled) return () => {};
  const tracesIncoming = requestFilter(server, []);
  const clientFilter = requestFilter(client, ownHosts);
  const tracesOutgoing: RequestFilter = (host, target) =>
    !isTracingSuppressed(context.active()) && clientFilter(host, target);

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
    startIncomingSpanHook: debugHeader === null ? undefined : debugAttributes(debugHeader, debugTracesPerSecond),
  });
  undici.setConfig({
    ignoreRequestHook({ origin, path }) {
      const { host, protocol } = new URL(origin);
      return !tracesOutgoing(withPort(host, protocol === 'https:'), path);
    },
  });
  const used = client.enabled ? [http, undici] : [http];
  for (const instrumentation of used) {
    instrumentation.setTracerProvider(trace.getTracerProvider());
    // The instrumentations' metrics stay off: they have a series for each host that is called, and an SDK never drops a
    // series.
    instrumentation.setMeterProvider({ getMeter: createNoopMeter });
    instrumentation.enable();
  }
  // An instrumentation patches a module when the module is required. The named imports of ES modules see the patch only
  // after `syncBuiltinESMExports()`.
  for (const name of ['node:http', 'node:https']) createRequire(process.execPath)(name);
  syncBuiltinESMExports();

  return () => {
    for (const instrumentation of used) instrumentation.disable();
    syncBuiltinESMExports();
  };
}
