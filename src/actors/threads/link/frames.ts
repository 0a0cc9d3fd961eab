/** What two threads send each other. Both run the same build, so it has no version. */
import type { ReceiptTerms } from '../../runtime/extension.js';

/** A ref. Its id is even if the main thread has given it, and odd if the worker has. The id 0 is "no sender". */
export interface WireRef {
  readonly id: number;
  /** Left out if the receiver has the ref itself. */
  readonly path?: string;
  /** For an actor: its `Description`, as JSON. */
  readonly about?: string | undefined;
  /** For the sender of an ask. If it is `open`, its thread says when it has settled. */
  readonly asks?: 'open' | 'untracked' | undefined;
  readonly receipt?: ReceiptTerms;
}

/** Each ref inside a frame's body, as structured clone has copied it, with what it stands for. */
export type InnerRefs = [copy: object, ref: WireRef][];

export interface WithBody {
  readonly body: unknown;
  refs?: InnerRefs;
}

export interface TellFrame extends WithBody {
  readonly kind: 'tell';
  readonly to: number;
  sender?: WireRef;
  /** What the probe has made of the sender's context. */
  context?: unknown;
  /** Milliseconds since 1970. */
  sentAt?: number;
  /** Counts the messages that a top-level actor has been sent by its stand-in. */
  serial?: number;
}

export type Frame =
  | TellFrame
  /** For the receiver's ask or receipt. Errors are in the message codec's text. */
  | { readonly kind: 'failed'; readonly to: number; readonly error: string; readonly thrown?: boolean }
  | { readonly kind: 'held-up'; readonly to: number; readonly error: string | undefined; readonly inCluster: boolean }
  | { readonly kind: 'handled'; readonly to: number }
  /** The sender's ask needs no reply any more. */
  | { readonly kind: 'settled'; readonly id: number }
  /** The sender has let go of a ref that it has been sent `count` times. */
  | { readonly kind: 'released'; readonly id: number; readonly count: number }
  /** A call with no `id` gets no answer. */
  | (WithBody & { readonly kind: 'call'; readonly name: string; readonly id?: number; readonly context?: unknown })
  | { readonly kind: 'answer'; readonly id: number; readonly result?: unknown; readonly error?: string };
