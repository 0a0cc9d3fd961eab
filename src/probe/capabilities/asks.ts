import type { Carried } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** The key under which an ask's reply address keeps its `AskProbe`, until the ask settles. */
export const askProbe: unique symbol = Symbol('actorscope.askProbe');

export type AskOutcome = 'ok' | 'timeout' | 'error';

/** For a runtime in which a sender can wait for a reply. */
export interface Asks {
  /** The ask counts on `actor`. `path` is the recipient's: that of `actor`, or of a remote actor that it stands for. */
  asked(actor: ObservedActor, message: unknown, path: string): AskProbe | undefined;
}

export interface AskProbe {
  /** Goes with the message, in place of the caller's context. */
  readonly carried: Carried;
  settled(outcome: AskOutcome, error?: unknown): void;
}
