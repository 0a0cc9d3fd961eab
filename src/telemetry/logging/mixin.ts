import { isSpanContextValid } from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import { current } from '../context/active.js';
import { fieldsIn } from '../context/baggage.js';
import { boundKeys, type AnyLogger } from './pino-internals.js';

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

/** The log fields of the active flow. They never repeat a key that `logger` writes by itself. */
export function flowFields(logger: AnyLogger | undefined, actorPath: string | undefined): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  try {
    const bound = logger === undefined ? NO_KEYS : boundKeys(logger);
    const put = (key: string, value: unknown): void => {
      if (value !== undefined && !bound.has(key)) fields[key] = value;
    };
    const { flow, trace, span, base } = current();
    const ids = (span ?? trace?.unsampledSpan)?.spanContext();
    put('actor_path', actorPath);
    put('trace_token', flow?.token);
    if (ids !== undefined && isSpanContextValid(ids)) {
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
export function pinoMixin(_line?: object, _level?: number, logger?: object): Record<string, unknown> {
  return flowFields(logger as AnyLogger | undefined, undefined);
}
