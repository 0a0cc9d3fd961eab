/**
 * Hot path. The open asks are kept in a linked list, because a `Set` makes an ask several times as slow. A long-lived
 * `Set` keeps replacing its hash table, and the discarded tables still point to their entries. The garbage collector
 * therefore moves every settled ask, with its reply, into the old generation.
 */
import { LinkedList } from '../../../probe/linked-list.js';

export interface OpenAsk {
  /** Must fail the ask and so remove it from the list, or `failAll` would never end. */
  systemTerminated(): void;
}

export class OpenAskLink {
  older: OpenAskLink | undefined;
  newer: OpenAskLink | undefined;

  constructor(readonly ask: OpenAsk) {}
}

/** The asks and receipts of one system that have not settled. */
export class OpenAsks extends LinkedList<OpenAskLink> {
  add(ask: OpenAsk): OpenAskLink {
    return this.append(new OpenAskLink(ask));
  }

  failAll(): void {
    while (this.oldest !== undefined) this.oldest.ask.systemTerminated();
  }
}
