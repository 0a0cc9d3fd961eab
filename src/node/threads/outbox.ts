/** On a worker, what waits to be sent to the main thread. */
import type { BroadcastChannel } from 'node:worker_threads';
import { fault } from '../../diagnostics/faults.js';
import { microtask } from '../../probe/real-timers.js';
import type { FromWorker } from '../../telemetry/instrument/threads/protocol.js';

/** How many spans, lines and reports may be on their way while the main thread is blocked. */
const MAX_IN_TRANSIT = 20_000;

export class Outbox {
  #items: FromWorker[] = [];
  /** It counts up in 32 bits, as `taken` does. */
  #sent = 0;

  constructor(
    private readonly channel: BroadcastChannel,
    private readonly taken: Int32Array,
  ) {}

  get full(): boolean {
    return ((this.#sent - Atomics.load(this.taken, 0)) | 0) >= MAX_IN_TRANSIT;
  }

  add(item: FromWorker): void {
    this.#sent = (this.#sent + 1) | 0;
    if (this.#items.push(item) === 1) microtask(this.flush);
  }

  readonly flush = (): void => {
    const items = this.#items.length === 0 ? undefined : this.#items.splice(0);
    try {
      if (items !== undefined) this.channel.postMessage(items);
    } catch (error) {
      this.#sent = (this.#sent - items!.length) | 0;
      fault('export', "a worker thread's telemetry could not be sent", error);
    }
  };
}
