/**
 * Times the code that runs after each `await`, and knows in whose context it runs. V8's promise hooks make every `await` in
 * the process some 150 ns dearer, so they are on only while there is a block to explain.
 */
import type { Context } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import { capture } from '../../context/active.js';

/** Calls `ran` after each continuation that has a context. Returns a function that stops it. */
export function timeContinuations(ran: (context: Context, began: number, ended: number) => void): () => void {
  let context: Context | undefined;
  let began = NaN;
  let depth = 0;
  // Not imported, because few processes come this far, and the module takes milliseconds to load.
  const { promiseHooks } = process.getBuiltinModule('node:v8');
  return promiseHooks.createHook({
    before() {
      if (depth++ > 0) return;
      context = capture();
      if (context !== undefined) began = performance.now();
    },
    // An error that a hook throws would end the process.
    after() {
      if (depth === 0 || --depth > 0 || context === undefined) return;
      const own = context;
      context = undefined;
      try {
        ran(own, began, performance.now());
      } catch (error) {
        fault('metrics', 'a block of the event loop could not be charged', error);
      }
    },
  }) as () => void;
}
