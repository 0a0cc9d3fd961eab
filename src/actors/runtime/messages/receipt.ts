import type { Cancellable } from '../../../probe/clock.js';
import type { Kernel } from '../kernel.js';
import { AskError, askFailure, AwaitingSender } from './ask.js';

/** The part of a receipt that is sent along when its message goes to another node. */
export interface ReceiptTerms {
  /** How many milliseconds the message may wait in a mailbox. The time starts anew whenever a handler begins. */
  readonly timeout: number;
  /** What the handler may want to know about the delivery, such as a reminder's key and attempt. */
  readonly details: unknown;
}

/**
 * A sender that learns when its message has been handled, without any reply from the handler. Reminders are delivered
 * at least once, so each is sent with a receipt, and is sent again if the receipt fails.
 *
 * A handler may stash or forward the message, so the end of one handler is not enough. `#holds` counts the mailboxes,
 * stashes, buffers and handlers that have the message, and the receipt succeeds when that count reaches zero. The count
 * starts at one, so that it cannot reach zero during the send. The code that made the receipt releases that hold
 * afterwards; if the message went to another node, that node's answer releases it.
 *
 * The receipt fails when a handler throws, when the message is unhandled or becomes a dead letter, or when its time
 * runs out. In the last case `#handlers` decides the reason: `timeout` if a handler is running or has stashed the
 * message, and `mailbox-full` if the message was only waiting, which a reminder does not count as a failed attempt.
 *
 * A failed receipt does not take its message out of the mailbox. The actor skips the message when its turn comes,
 * because the sender tries again and a slow actor would otherwise have to handle every copy.
 */
export class Receipt extends AwaitingSender {
  readonly #system: Kernel;
  readonly #recipient: string;
  readonly #settled: (failed: boolean, error: unknown) => void;
  /** Whether the receipt failed because the actor's code threw. The error cannot tell: that may be an `AskError` too. */
  thrown = false;
  #holds = 1;
  /** The handlers that are running the message, plus one for each time that it has been stashed. */
  #handlers = 0;
  #timer: Cancellable | undefined;

  constructor(
    system: Kernel,
    recipient: string,
    readonly terms: ReceiptTerms,
    settled: (failed: boolean, error: unknown) => void,
  ) {
    super('/temp/receipt', system, 'no-sender');
    this.#system = system;
    this.#recipient = recipient;
    this.#settled = settled;
    this.addTo(system.asks);
    this.#restartTimer(terms.timeout);
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0) this.#settle(false, undefined);
  }

  /**
   * Called before a handler runs. Returns false if the receipt has settled already, and the message is to be skipped.
   */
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

  /** Called when a handler has succeeded. Releases the hold that was taken when the message entered the mailbox. */
  finished(): void {
    this.#handlers--;
    this.release();
  }

  /** The other node times the message with a receipt of its own. This one waits longer, in case the answer is lost. */
  sentElsewhere(): void {
    if (this.open) this.#restartTimer(this.terms.timeout * 3);
  }

  fail(error: unknown): void {
    if (this.startFailure !== undefined) this.thrown = true;
    this.#settle(true, error);
  }

  systemTerminated(): void {
    this.fail(new AskError('stopped', this.#recipient));
  }

  #restartTimer(ms: number): void {
    const expire = (): void =>
      this.fail(askFailure(this.#handlers > 0 ? 'timeout' : 'mailbox-full', this.#recipient, this.startFailure));
    this.#timer?.cancel();
    this.#timer = this.#system.setTimeout(expire, ms);
  }

  #settle(failed: boolean, error: unknown): void {
    if (!this.removeFrom(this.#system.asks)) return;
    this.#timer?.cancel();
    this.#settled(failed, error);
  }
}
