/** Reads the sizes of queues that are kept elsewhere, from the `mailboxSize` functions that the application has given. */
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import { show } from '../../diagnostics/show.js';
import { detached } from '../../probe/async-context.js';
import { housekeepingClock, type Clock } from '../../probe/clock.js';
import { Chore } from './chore.js';
import type { HandleRef } from './expiry.js';

/** Milliseconds between readings, so that thresholds and peaks work without anybody collecting metrics. */
const INTERVAL = 1000;

export interface ExternalMailbox {
  readonly className: string;
  readonly handleRef: HandleRef;
  /** `NaN` if the size is not known. */
  sizeRead(size: number): void;
}

/** By handle, because a function may well point to the handle, which must not keep its actor from expiring. */
const readers = new WeakMap<object, () => unknown>();

function sizeOf({ className, handleRef: { handle } }: ExternalMailbox): number {
  try {
    const size = handle && immediate(readers.get(handle)!());
    if (size === undefined) return NaN;
    if (Number.isSafeInteger(size) && (size as number) >= 0) return size as number;
    throw new TypeError(`It returned ${show(size)}, and must return a whole number or undefined.`);
  } catch (error) {
    fault('metrics', `the mailboxSize function of ${className} failed, so the size is left out`, error);
    return NaN;
  }
}

export class ExternalSizes {
  readonly #mailboxes = new Set<ExternalMailbox>();
  readonly #chore: Chore;

  constructor(clock: Clock, isWanted: () => boolean) {
    this.#chore = new Chore(housekeepingClock(clock), INTERVAL, () => {
      if (isWanted()) this.read();
      if (this.#mailboxes.size > 0) this.#chore.schedule();
    });
  }

  /** The function is not called yet, as the object that it reads may still be under construction. */
  add(mailbox: ExternalMailbox, handle: object, reader: () => unknown): void {
    readers.set(handle, reader);
    this.#mailboxes.add(mailbox);
    this.#chore.schedule();
  }

  remove(mailbox: ExternalMailbox): void {
    if (this.#mailboxes.delete(mailbox) && this.#mailboxes.size === 0) this.#chore.cancel();
  }

  read(): void {
    detached(() => {
      for (const mailbox of this.#mailboxes) mailbox.sizeRead(sizeOf(mailbox));
    });
  }
}
