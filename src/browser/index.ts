/** `actorscope` in a page. Each function calls the work that it is given, and records nothing. */
import type * as Server from '../index.js';
import { silentLogger } from './no-logger.js';
import { NO_METRICS } from './no-metrics.js';
import { NO_SPAN } from './no-span.js';

export { SettingsError } from '../settings/error.js';

export const instrument: typeof Server.instrument = (system) => system;
export const uninstrument: typeof Server.uninstrument = (system) => system;
export const loggerFor: typeof Server.loggerFor = silentLogger;
export const metricsFor: typeof Server.metricsFor = () => NO_METRICS;
export const subscribe: typeof Server.subscribe = () => ({ cancel() {} });
export const pinoMixin: typeof Server.pinoMixin = () => ({});
export const winstonFormat: typeof Server.winstonFormat = () => ({ transform: (line) => line });
export const registerWithPromClient: typeof Server.registerWithPromClient = () => () => {};

export const span: typeof Server.span = (_, fn) => fn(NO_SPAN);
export const withNewTrace: typeof Server.withNewTrace = span;
export const currentSpan: typeof Server.currentSpan = () => NO_SPAN;
export const traceToken: typeof Server.traceToken = () => undefined;
export const tagMetric: typeof Server.tagMetric = () => {};
export const keepTrace: typeof Server.keepTrace = () => false;
export const mdc: typeof Server.mdc = { run: (_, fn) => fn(), get: () => undefined, entries: () => ({}) };
export const stopwatch: typeof Server.stopwatch = { start: (_, fn) => fn(), stop: () => undefined };

/** A decorator of either kind that returns nothing leaves its method as it is. */
export const traced = ((_?: unknown, second?: unknown) =>
  second === undefined ? () => {} : undefined) as typeof Server.traced;

/** These three have a result that cannot be empty. */
function onlyOnServer(name: string): () => never {
  return () => {
    throw new Error(`${name}() of actorscope cannot run in a browser. Call it on the server only.`);
  };
}

export const explain: typeof Server.explain = /* @__PURE__ */ onlyOnServer('explain');
export const loadSettings: typeof Server.loadSettings = /* @__PURE__ */ onlyOnServer('loadSettings');
export const metricProducer: typeof Server.metricProducer = /* @__PURE__ */ onlyOnServer('metricProducer');
