/**
 * Hot path. The open asks are kept in a linked list, because a `Set` makes an ask several times as slow. A long-lived
 * `Set` keeps replacing its hash table, and the discarded tables still point to their entries. The garbage collector
 * therefore moves every settled ask, with its reply, into the old generation.
 */
export interface OpenAsk {
  /** Must fail the ask and so remove it from the list, or `failAll` would never end. */
  systemTerminated(): void;
}

export class OpenAskLink {
  later: OpenAskLink | undefined;

  constructor(
    readonly ask: OpenAsk,
    public earlier: OpenAskLink | undefined,
  ) {}
}

/** The asks and receipts of one system that have not settled, oldest first. */
export class OpenAsks {
  #first: OpenAskLink | undefined;
  #last: OpenAskLink | undefined;

  add(ask: OpenAsk): OpenAskLink {
    const link = new OpenAskLink(ask, this.#last);
    if (this.#last === undefined) this.#first = link;
    else this.#last.later = link;
    return (this.#last = link);
  }

  remove(link: OpenAskLink): void {
    const { earlier, later } = link;
    if (earlier === undefined) this.#first = later;
    else earlier.later = later;
    if (later === undefined) this.#last = earlier;
    else later.earlier = earlier;
    // Cleared, because a dead link in the old generation would keep its neighbours alive until they are moved there
    // too.
    link.earlier = link.later = undefined;
  }

  failAll(): void {
    while (this.#first !== undefined) this.#first.ask.systemTerminated();
  }
}
