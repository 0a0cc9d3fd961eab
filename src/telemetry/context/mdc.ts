import { fault } from '../../diagnostics/faults.js';
import { current, ensureContextManager, runWith } from './active.js';
import { fieldsIn, type Fields } from './baggage.js';
import type { FlowContext } from './flow-context.js';
import { MDC_KEY } from './keys.js';
import { keeping, toActivate } from './loan.js';

const MAX_FIELDS = 256;

/** Fields that follow a flow wherever its context goes, and appear in its log lines. */
export interface Mdc {
  /** Runs `fn` with `fields` added to those that are there. An `undefined` value hides a field. */
  run<Result>(fields: object, fn: () => Result): Result;
  get(key: string): unknown;
  /** A copy of all fields. */
  entries(): Record<string, unknown>;
}

function withFields(outer: FlowContext, fields: object): FlowContext {
  const all = new Map(outer.base.getValue(MDC_KEY) as Fields | undefined);
  try {
    for (const [key, value] of Object.entries(fields)) {
      if (all.size < MAX_FIELDS || all.has(key)) all.set(key, value);
      else fault('logging', `a flow has at most ${MAX_FIELDS} MDC fields, so further ones are left out`);
    }
  } catch (error) {
    fault('logging', 'the fields given to mdc.run() could not be read', error);
  }
  const next = outer.copy();
  next.base = outer.base.setValue(MDC_KEY, all);
  next.loan = keeping(outer.loan, (afterwards) => withFields(afterwards, fields));
  return next;
}

/** The mapped diagnostic context. It works with tracing off, and with no SDK. */
export const mdc: Mdc = {
  run(fields, fn) {
    if (typeof fn !== 'function') throw new TypeError('mdc.run() takes fields, and a function to run with them.');
    ensureContextManager();
    return runWith(toActivate(withFields(current(), fields)), fn);
  },
  get: (key) => fieldsIn(current().base).get(key),
  entries: () => Object.fromEntries([...fieldsIn(current().base)].filter(([, value]) => value !== undefined)),
};
