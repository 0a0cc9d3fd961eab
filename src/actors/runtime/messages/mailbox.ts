/** Hot path: a message that passes through allocates nothing. */
import type { Carried } from '../../../probe/envelope.js';
import type { ActorRef } from '../actor-ref.js';

/** An envelope is four neighbouring slots, in the order of `EnvelopeFields`. */
const SLOTS_PER_ENVELOPE = 4;
const FIRST_CAPACITY = 2;
/** A buffer with a capacity above this is dropped when it empties, so that one burst does not hold memory for good. */
const KEPT_CAPACITY = 256;

const NO_SLOTS: unknown[] = [];
const NO_TIMES: number[] = [];

/** The fields of an envelope. `shift` fills them in on an object of the caller's, so that it need not allocate one. */
export interface EnvelopeFields {
  message: unknown;
  sender: ActorRef | undefined;
  carried: Carried;
  sentBy: string | undefined;
}

type TimedEnvelope = EnvelopeFields & { sentAt: number };

/**
 * A queue of envelopes. An envelope that arrives at an empty mailbox is kept in the mailbox's own fields, which is all
 * that most actors ever need. Later ones wait behind it in a ring buffer whose capacity is a power of two. The fields
 * are in use exactly when `size` is greater than `#inRing`.
 */
export class Mailbox {
  size = 0;
  #inRing = 0;
  #message: unknown;
  #sender: ActorRef | undefined;
  #carried: Carried;
  #sentBy: string | undefined;
  #sentAt = NaN;
  #slots = NO_SLOTS;
  /** The envelopes' `sentAt`. They have an array of their own, because V8 stores an array of only numbers unboxed. */
  #times = NO_TIMES;
  #head = 0;

  push(
    message: unknown,
    sender: ActorRef | undefined,
    carried: Carried,
    sentBy: string | undefined,
    sentAt: number,
  ): void {
    if (this.size++ === 0) {
      this.#message = message;
      this.#sender = sender;
      this.#carried = carried;
      this.#sentBy = sentBy;
      this.#sentAt = sentAt;
      return;
    }
    if (this.#inRing === this.#times.length) this.#grow();
    this.#write((this.#head + this.#inRing++) & (this.#times.length - 1), message, sender, carried, sentBy, sentAt);
  }

  /** Moves the oldest envelope into `into`, and returns when it was sent. The mailbox must not be empty. */
  shift(into: EnvelopeFields): number {
    if (this.size-- === this.#inRing) return this.#shiftRing(into);
    into.message = this.#message;
    into.sender = this.#sender;
    into.carried = this.#carried;
    into.sentBy = this.#sentBy;
    this.#message = this.#sender = this.#carried = undefined;
    return this.#sentAt;
  }

  /** Moves all of `other` to the front, in order, as if sent at `sentAt`. */
  prepend(other: Mailbox, sentAt: number): void {
    const inFields = this.size > this.#inRing ? [this.#take()] : [];
    for (const envelope of [
      ...inFields,
      ...other
        .takeAll()
        .reverse()
        .map((it) => ({ ...it, sentAt })),
    ]) {
      if (this.#inRing === this.#times.length) this.#grow();
      this.#head = (this.#head - 1) & (this.#times.length - 1);
      this.size = ++this.#inRing;
      this.#write(this.#head, envelope.message, envelope.sender, envelope.carried, envelope.sentBy, envelope.sentAt);
    }
  }

  takeAll(): TimedEnvelope[] {
    return Array.from({ length: this.size }, () => this.#take());
  }

  senders(): (ActorRef | undefined)[] {
    const inRing = (_: unknown, index: number): ActorRef | undefined =>
      this.#slots[((this.#head + index) & (this.#times.length - 1)) * SLOTS_PER_ENVELOPE + 1] as ActorRef | undefined;
    return [...(this.size > this.#inRing ? [this.#sender] : []), ...Array.from({ length: this.#inRing }, inRing)];
  }

  remove(unwanted: (message: unknown, sender: ActorRef | undefined) => boolean): void {
    for (const { message, sender, carried, sentBy, sentAt } of this.takeAll()) {
      if (!unwanted(message, sender)) this.push(message, sender, carried, sentBy, sentAt);
    }
  }

  #take(): TimedEnvelope {
    const envelope = { message: undefined, sender: undefined, carried: undefined, sentBy: undefined, sentAt: NaN };
    envelope.sentAt = this.shift(envelope);
    return envelope;
  }

  #shiftRing(into: EnvelopeFields): number {
    const slots = this.#slots;
    const times = this.#times;
    const head = this.#head;
    const slot = head * SLOTS_PER_ENVELOPE;
    into.message = slots[slot];
    into.sender = slots[slot + 1] as ActorRef | undefined;
    into.carried = slots[slot + 2] as Carried;
    into.sentBy = slots[slot + 3] as string | undefined;
    slots[slot] = slots[slot + 1] = slots[slot + 2] = slots[slot + 3] = undefined;
    this.#head = (head + 1) & (times.length - 1);
    if (--this.#inRing === 0 && times.length > KEPT_CAPACITY) {
      this.#slots = NO_SLOTS;
      this.#times = NO_TIMES;
      this.#head = 0;
    }
    return times[head]!;
  }

  #write(
    index: number,
    message: unknown,
    sender: ActorRef | undefined,
    carried: Carried,
    sentBy: string | undefined,
    sentAt: number,
  ): void {
    const slots = this.#slots;
    const slot = index * SLOTS_PER_ENVELOPE;
    slots[slot] = message;
    slots[slot + 1] = sender;
    slots[slot + 2] = carried;
    slots[slot + 3] = sentBy;
    this.#times[index] = sentAt;
  }

  #grow(): void {
    const slots = this.#slots;
    const times = this.#times;
    const capacity = times.length * 2 || FIRST_CAPACITY;
    this.#slots = new Array<unknown>(capacity * SLOTS_PER_ENVELOPE).fill(undefined);
    this.#times = new Array<number>(capacity).fill(NaN);
    for (let index = 0; index < this.#inRing; index++) {
      const from = (this.#head + index) & (times.length - 1);
      const slot = from * SLOTS_PER_ENVELOPE;
      this.#write(
        index,
        slots[slot],
        slots[slot + 1] as ActorRef,
        slots[slot + 2] as Carried,
        slots[slot + 3] as string,
        times[from]!,
      );
    }
    this.#head = 0;
  }
}
