/**
 * Hot path. The list of an actor's waiting envelopes. The application's own queue decides what runs when; this list only
 * gives their number, and finds them when the actor stops.
 *
 * An application may throw an envelope away without a word, for example by clearing its queue. So the list must not keep
 * envelopes alive, and must notice when one is collected. Weak references do both, but cost more than all the rest of a
 * message. Therefore an envelope is held strongly at first, and only those that still wait at the next sweep are held
 * weakly from then on.
 */
import { housekeepingClock, type Clock } from '../../probe/clock.js';
import { LinkedList } from '../../probe/linked-list.js';
import { Chore } from './chore.js';

/** A sweep comes this many milliseconds after an envelope was enqueued, or after this many envelopes. */
const SWEEP = { delay: 1000, envelopes: 10_000 };

export interface Waiting {
  /** Must remove the envelope's slot from the mailbox. */
  drop(reason: string): void;
}

export interface MailboxOwner {
  /** An envelope was collected while it waited. It has left the mailbox. */
  abandoned(): void;
}

/** An envelope's place in the list. */
export class Slot {
  older: Slot | undefined;
  newer: Slot | undefined;

  constructor(
    /** Undefined once the envelope has left the list. */
    public mailbox: Mailbox | undefined,
    public envelope: Waiting | WeakRef<Waiting> | undefined,
  ) {}
}

const collectedEnvelopes = new FinalizationRegistry<Slot>((slot) => slot.mailbox?.abandon(slot));

export class Mailbox extends LinkedList<Slot> {
  size = 0;
  #awaitsSweep = false;

  constructor(private readonly owner: MailboxOwner) {
    super();
  }

  add(envelope: Waiting, sweeper: Sweeper): Slot {
    const slot = this.append(new Slot(this, envelope));
    this.size++;
    if (!this.#awaitsSweep) sweeper.include(this);
    this.#awaitsSweep = true;
    sweeper.countEnvelope();
    return slot;
  }

  override remove(slot: Slot): void {
    super.remove(slot);
    slot.mailbox = slot.envelope = undefined;
    this.size--;
  }

  abandon(slot: Slot): void {
    this.remove(slot);
    this.owner.abandoned();
  }

  dropAll(reason: string): void {
    for (let slot = this.oldest; slot !== undefined; slot = this.oldest) {
      const envelope = slot.envelope instanceof WeakRef ? slot.envelope.deref() : slot.envelope;
      if (envelope === undefined) this.abandon(slot);
      else envelope.drop(reason);
    }
  }

  /** Holds every envelope weakly. Those that are still held strongly are the newest. */
  sweep(): void {
    this.#awaitsSweep = false;
    for (let slot = this.newest; slot !== undefined && !(slot.envelope instanceof WeakRef); slot = slot.older) {
      collectedEnvelopes.register(slot.envelope!, slot);
      slot.envelope = new WeakRef(slot.envelope!);
    }
  }
}

/** Sweeps those of one system's mailboxes that have had a message since the last sweep. */
export class Sweeper {
  readonly #chore: Chore;
  #mailboxes: Mailbox[] = [];
  #envelopes = 0;

  constructor(clock: Clock) {
    this.#chore = new Chore(housekeepingClock(clock), SWEEP.delay, () => this.#sweep());
  }

  include(mailbox: Mailbox): void {
    this.#mailboxes.push(mailbox);
    this.#chore.schedule();
  }

  countEnvelope(): void {
    if (++this.#envelopes === SWEEP.envelopes) this.#sweep();
  }

  close(): void {
    this.#chore.cancel();
    this.#mailboxes = [];
  }

  #sweep(): void {
    for (const mailbox of this.#mailboxes) mailbox.sweep();
    this.#mailboxes = [];
    this.#envelopes = 0;
  }
}
