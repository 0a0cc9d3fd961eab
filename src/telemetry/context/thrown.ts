/** An error that goes on to a caller has left its context by the time that nobody catches it. */
import type { Context } from '@opentelemetry/api';
import { setImmediate } from '../../probe/real-timers.js';

/** Only the last is held, and only until the process has had its chance to report it. */
let last: { readonly error: unknown; readonly context: Context } | undefined;

/** The innermost context counts. */
export function noteThrownIn(context: Context, error: unknown): void {
  if (last === undefined) setImmediate(() => (last = undefined)).unref();
  if (last === undefined || !Object.is(last.error, error)) last = { error, context };
}

export function contextThatThrew(error: unknown): Context | undefined {
  return last !== undefined && Object.is(last.error, error) ? last.context : undefined;
}
