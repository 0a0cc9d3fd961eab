import { fault, warn } from '../../diagnostics/faults.js';
import { fieldOf } from '../../diagnostics/outcome.js';
import { capture } from '../context/active.js';
import { namesAnError } from './levels.js';
import { flowFields, keepTraceOfError } from './mixin.js';
import { HAS_FLOW, LEVEL, WINSTON_KEYS, type WinstonLine } from './winston-line.js';
import { isFromQueue } from './winston-queue.js';

/**
 * winston passes on the very object that the application has logged. If the fields were added to that object, it would
 * carry them into the next flow in which it is logged.
 */
function copyOf(line: WinstonLine): WinstonLine {
  const prototype = Object.getPrototypeOf(line) as object | null;
  if (prototype === Object.prototype) return { ...line };
  const copy = Object.create(prototype) as WinstonLine;
  // An error may have these as getters, which work only on the original.
  const ofErrors = line instanceof Error ? ['name', 'message', 'stack'] : [];
  for (const key of [...ofErrors, ...Reflect.ownKeys(line)]) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(line, key);
    Object.defineProperty(copy, key, { value: line[key], enumerable, writable: true, configurable: true });
  }
  return copy;
}

function withFlowFields(line: WinstonLine): WinstonLine {
  // A format before this one may have coloured `level`, but not the copy under the symbol.
  const level = line[LEVEL] ?? line.level;
  if (typeof level === 'string' && namesAnError(level))
    keepTraceOfError(line, fieldOf(line.message, 'message') ?? line.message);
  // An object with `toJSON` decides for itself what is written, and may read private fields that a copy would lack.
  if (typeof line.toJSON === 'function') return line;
  const missing = Object.entries(flowFields(() => WINSTON_KEYS, undefined)).filter(([key]) => line[key] === undefined);
  return missing.length === 0 ? line : Object.assign(copyOf(line), Object.fromEntries(missing));
}

/**
 * For a winston logger's `format.combine(winstonFormat(), format.json())`. Adds `trace_token`, `trace_id`, `span_id`,
 * `trace_flags` and the MDC fields to each line. A field of the line wins, and a line at `error` or above keeps its trace.
 *
 * A line that winston has queued, because a transport is behind, gets none of this: its flow is no longer known.
 */
export function winstonFormat(): { transform<Line extends { level: string }>(line: Line): Line } {
  let warned = false;
  return {
    transform(line) {
      try {
        if (capture() === undefined || HAS_FLOW in line) return line;
        if (!isFromQueue()) return withFlowFields(line) as typeof line;
        if (!warned) {
          warned = true;
          warn(
            "a winston transport is behind, and the lines that wait for it get no flow's fields from winstonFormat(). " +
              'Those of loggerFor() always have them',
          );
        }
      } catch (error) {
        fault('logging', "a log line could not be given its flow's fields", error);
      }
      return line;
    },
  };
}
