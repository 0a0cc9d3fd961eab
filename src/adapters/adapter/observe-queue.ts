import { show } from '../../diagnostics/show.js';
import { observed } from '../../probe/observed.js';
import { checkWork } from './handler-call.js';
import { observeSystem } from './observe-system.js';
import { warnOfUnknownKeys } from './option-keys.js';
import type { AdapterQueue, ObserveOptions } from './contract.js';

const WRAP_KEYS = ['type'];

/**
 * Observes one queue of functions, as in `queue.push(observed.wrap(task, { type }))`. It is a system with one actor,
 * and both have the given name.
 */
export function observeQueue(name: string, options?: ObserveOptions): AdapterQueue {
  const system = observeSystem(name, options);
  const actor = system.actor({ type: name });
  return {
    get [observed]() {
      return actor[observed];
    },

    system,

    wrap(task, wrapOptions) {
      checkWork(task, 'wrap');
      if (wrapOptions !== undefined && typeof wrapOptions !== 'object')
        throw new TypeError(
          `The options of wrap() are an object, such as { type: 'Resize' }, but got ${show(wrapOptions)}.`,
        );
      warnOfUnknownKeys('wrap()', wrapOptions, WRAP_KEYS);
      const envelope = actor.enqueue({ type: String(wrapOptions?.type ?? (task.name || 'task')) });
      return function (...parameters) {
        return envelope.run(() => task.apply(this, parameters));
      };
    },

    close: () => system.close(),
  };
}
