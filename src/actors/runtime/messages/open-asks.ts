/**
 * Hot path. A list and not a `Set`: the tables that a long-lived `Set` discards point to what it once held. That carries
 * every settled ask, with its reply, into the old generation, and makes an ask several times as slow.
 */
export interface OpenAsk {
  /** Fails it, which takes it off the list. */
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
    // A place that has reached the old generation would take its neighbours there too.
    link.earlier = link.later = undefined;
  }

  failAll(): void {
    while (this.#first !== undefined) this.#first.ask.systemTerminated();
  }
}
