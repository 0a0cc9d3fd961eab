/** Hot path. One message from `enqueue` until it is run or dropped. */
import { fault } from '../../diagnostics/faults.js';
import { errorType } from '../../diagnostics/outcome.js';
import { SenderContext } from '../../probe/async-context.js';
import { observed } from '../../probe/observed.js';
import { checkWork, HandlerCall, StartedMessage, type Recipient } from './handler-call.js';
import type { Slot, Waiting } from './mailbox.js';
import { ageOf, plainHeaders } from './origin.js';
import type { EnqueueOptions, Envelope, RunningMessage } from './contract.js';

/** An error's message is no label, as it may hold anything. */
function reasonOf(reason: unknown): string {
  if (typeof reason === 'string' && reason !== '') return reason;
  return reason instanceof Error ? errorType(reason) : 'dropped';
}

/** It has no enumerable field, so that a message which holds its own envelope can still be logged or serialised. */
export class QueuedMessage<Message> implements Envelope<Message>, Waiting {
  readonly #recipient: Recipient;
  readonly #message: Message;
  readonly #context: SenderContext;
  readonly #sentAt: number;
  readonly #withoutSpan: boolean;
  /** Its place in the mailbox while it waits, and afterwards what became of it. */
  #state: Slot | 'run' | 'dropped' = 'dropped';

  constructor(recipient: Recipient, message: Message, options: EnqueueOptions | undefined) {
    const actor = recipient[observed];
    const { probe, clock, sweeper } = actor.system;
    const headers = options?.headers;
    const sentAt = options?.sentAt ?? undefined;
    const carried = headers === undefined ? actor.system.capture() : probe?.propagation?.extract(plainHeaders(headers));
    const now = clock.now();
    const waitedElsewhere = headers !== undefined || actor.hasExternalMailbox;
    this.#recipient = recipient;
    this.#message = message;
    this.#context = new SenderContext(carried);
    this.#sentAt = sentAt !== undefined ? now - ageOf(sentAt) : waitedElsewhere ? NaN : now;
    this.#withoutSpan = options?.span === false;
    if (actor.stopping) {
      actor.deadLetter('stopped', message, carried);
    } else {
      this.#state = actor.mailbox.add(this, sweeper);
      if (!actor.hasExternalMailbox) actor.probe?.enqueued(message, carried, actor.mailbox.size, now);
    }
  }

  get message(): Message {
    return this.#message;
  }

  run<Result>(work: () => Result): Result {
    checkWork(work, 'run');
    return this.#context.runInAsyncScope(() => this.#begin().run(work));
  }

  start(): RunningMessage {
    return this.#context.runInAsyncScope(() => {
      const call = this.#begin();
      call.suspend();
      return new StartedMessage(call, this.#context);
    });
  }

  drop(reason: string): void {
    if (typeof this.#state === 'string') return;
    const actor = this.#recipient[observed];
    const context = this.#context;
    this.#leaveMailbox(this.#state, 'dropped');
    context.runInAsyncScope(() => actor.deadLetter(reasonOf(reason), this.#message, context.carried));
  }

  /** A message that has been counted as run or dropped is not counted again. Its work is the application's, and runs. */
  #begin(): HandlerCall {
    const call = new HandlerCall(this.#recipient, this.#message, this.#context.carried, this.#withoutSpan);
    if (typeof this.#state === 'string') this.#reportSecondUse(this.#state);
    else call.begin(this.#sentAt, this.#leaveMailbox(this.#state, 'run'));
    return call;
  }

  /** Returns the time. */
  #leaveMailbox(slot: Slot, outcome: 'run' | 'dropped'): number {
    const actor = this.#recipient[observed];
    const now = actor.system.clock.now();
    this.#state = outcome;
    actor.mailbox.remove(slot);
    actor.dequeued(now);
    return now;
  }

  #reportSecondUse(first: 'run' | 'dropped'): void {
    const { system, className } = this.#recipient[observed];
    if (system.probe === undefined) return;
    fault(
      'metrics',
      first === 'run'
        ? `a message to ${className} was run twice, and counts once. For a retry, call enqueue() or wrap() again`
        : `a message to ${className} was run after it was dropped or its actor had stopped, and counts only as a dead letter`,
    );
  }
}
