/** A session for work that is done in batches, with a turn of the event loop after each. */
import { setImmediate } from 'node:timers/promises';
import { Meter } from './meter.js';
import type { Session } from './session.js';

/** `batch` does `size` operations. `verify` gets the number of all that were done, and throws unless it is right. */
export function inBatches(size: number, batch: () => void, verify: (total: number) => unknown): Session {
  let total = 0;
  return {
    async slice(ms) {
      const meter = new Meter(ms);
      while (meter.running) {
        batch();
        await setImmediate();
        meter.batchDone(size);
      }
      total += meter.count;
      return meter.nanosecondsEach;
    },
    close: async () => void (await verify(total)),
  };
}
