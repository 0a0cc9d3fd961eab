import type { Cancellable } from '../../../probe/clock.js';
import type { Kernel } from '../kernel.js';
import { AskError, AwaitingSender } from './ask.js';

/** What a receipt tells its handler, and takes along to another node. */
export interface ReceiptTerms {
  /** Milliseconds for the wait in a mailbox, and as many again for a handler. */
  readonly timeout: number;
  readonly details: unknown;
}

/**
 * A sender that learns when its message has been handled. Each mailbox, stash or buffer that has the message holds the
 * receipt, so it also waits for the actors to which the message is forwarded. Its maker holds it first.
 * It fails with `timeout` if a handler is too slow, and with `mailbox-full` if the message has only waited.
 */
export class Receipt extends AwaitingSender {
  readonly #system: Kernel;
  readonly #recipient: string;
  /** Whether its failure is a handler's error. */
  thrown = false;
  #holds = 1;
  /** Handlers that are running or have stashed it. */
  #handlers = 0;
  #timer: Cancellable | undefined;

  constructor(
    system: Kernel,
    recipient: string,
    readonly terms: ReceiptTerms,
    private readonly settled: (failed: boolean, error: unknown) => void,
  ) {
    super('/temp/receipt', system, 'no-sender');
    this.#system = system;
    this.#recipient = recipient;
    this.addTo(system.asks);
    this.#restartTimer(terms.timeout);
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0) this.#settle(false, undefined);
  }

  /** Returns false if it has failed already. The message is then not handled, because it will be sent again. */
  begin(): boolean {
    if (!this.open) return false;
    this.#handlers++;
    this.#restartTimer(this.terms.timeout);
    return true;
  }

  stashed(): void {
    this.#handlers++;
    this.hold();
  }

  finished(): void {
    this.#handlers--;
    this.release();
  }

  /** A receipt on that node does the timing. This one only gives up on an answer that is lost. */
  leftForAnotherNode(): void {
    if (this.open) this.#restartTimer(this.terms.timeout * 3);
  }

  fail(error: unknown): void {
    this.#settle(true, error);
  }

  systemTerminated(): void {
    this.fail(new AskError('stopped', this.#recipient));
  }

  #restartTimer(ms: number): void {
    const expire = (): void =>
      this.fail(new AskError(this.#handlers > 0 ? 'timeout' : 'mailbox-full', this.#recipient));
    this.#timer?.cancel();
    this.#timer = this.#system.setTimeout(expire, ms);
  }

  #settle(failed: boolean, error: unknown): void {
    if (!this.removeFrom(this.#system.asks)) return;
    this.#timer?.cancel();
    this.onSettled?.();
    this.settled(failed, error);
  }
}
