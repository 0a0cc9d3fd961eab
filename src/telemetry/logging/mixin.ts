import { fault } from '../../diagnostics/faults.js';
import { fieldOf } from '../../diagnostics/outcome.js';
import { current } from '../context/active.js';
import { fieldsIn } from '../context/baggage.js';
import { boundKeys, type AnyLogger } from './pino-internals.js';
import { isErrorLevel } from './pino-levels.js';

const NO_KEYS: ReadonlySet<string> = new Set();
const RESERVED = new Set([
  'level',
  'time',
  'trace_token',
  'trace_id',
  'span_id',
  'trace_flags',
  'actor_path',
  '__proto__',
]);

/** Call it before a line gets its fields, so that its `trace_flags` say whether the trace is kept. */
export function keepTraceOfError(fields: unknown, message: unknown): void {
  const error = fieldOf(fields, 'err') ?? fields;
  const context = current();
  const source = typeof message === 'string' ? message : context.actor?.type;
  context.keep({ reason: 'error-log', source, detail: fieldOf(error, 'message'), secondary: true });
}

/** The log fields of the active flow. They never repeat a key that the logger writes by itself, as `boundKeysOf` lists them. */
export function flowFields(
  boundKeysOf: () => ReadonlySet<string>,
  actorPath: string | undefined,
): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  try {
    const bound = boundKeysOf();
    const put = (key: string, value: unknown): void => {
      if (value !== undefined && !bound.has(key)) fields[key] = value;
    };
    const { flow, ids, base } = current();
    put('actor_path', actorPath);
    put('trace_token', flow?.token);
    if (ids !== undefined) {
      put('trace_id', ids.traceId);
      put('span_id', ids.spanId);
      put('trace_flags', ids.traceFlags.toString(16).padStart(2, '0'));
    }
    for (const [key, value] of fieldsIn(base)) put(RESERVED.has(key) || bound.has(key) ? `mdc_${key}` : key, value);
  } catch (error) {
    fault('logging', "a log line could not be given its flow's fields", error);
  }
  return fields;
}

/**
 * For `pino({ mixin: pinoMixin })`. Adds `trace_token`, `trace_id`, `span_id`, `trace_flags` and the MDC fields to each
 * line. An MDC field whose key is already taken gets the prefix `mdc_`.
 */
export function pinoMixin(line?: object, level?: number, logger?: object): Record<string, unknown> {
  if (level !== undefined && isErrorLevel(logger as AnyLogger | undefined, level)) keepTraceOfError(line, undefined);
  return flowFields(() => (logger === undefined ? NO_KEYS : boundKeys(logger as AnyLogger)), undefined);
}
