import type { Cancellable } from '../probe/clock.js';
import { AskError, Awaiting } from './ask.js';
import type { Kernel } from './kernel.js';

/** What a receipt tells its handler, and takes along to another node. */
export interface ReceiptTerms {
  /** Milliseconds. */
  readonly timeout: number;
  readonly details: unknown;
}

/**
 * A sender that learns when its message has been handled. Each mailbox, stash or buffer that has the message holds the
 * receipt, so it also waits for the actors to which the message is forwarded. Its maker holds it first.
 */
export class Receipt extends Awaiting {
  #holds = 1;
  readonly #system: Kernel;
  readonly #recipient: string;
  readonly #timer: Cancellable;

  constructor(
    system: Kernel,
    recipient: string,
    readonly terms: ReceiptTerms,
    private readonly settled: (failed: boolean, error: unknown) => void,
  ) {
    super('/temp/receipt', system, 'no-sender');
    const expire = (): void => this.fail(new AskError('timeout', recipient));
    this.#timer = system.setTimeout(expire, terms.timeout);
    system.asks.add(this);
    this.#system = system;
    this.#recipient = recipient;
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0) this.#settle(false, undefined);
  }

  fail(error: unknown): void {
    this.#settle(true, error);
  }

  systemTerminated(): void {
    this.fail(new AskError('stopped', this.#recipient));
  }

  #settle(failed: boolean, error: unknown): void {
    if (!this.#system.asks.delete(this)) return;
    this.#timer.cancel();
    this.onSettled?.();
    this.settled(failed, error);
  }
}
