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
    readonly waiter: OpenAsk,
    public earlier: OpenAskLink | undefined,
  ) {}
}

/** The asks and receipts of one system that have not settled, oldest first. */
export class OpenAsks {
  #first: OpenAskLink | undefined;
  #last: OpenAskLink | undefined;

  add(waiter: OpenAsk): OpenAskLink {
    const place = new OpenAskLink(waiter, this.#last);
    if (this.#last === undefined) this.#first = place;
    else this.#last.later = place;
    return (this.#last = place);
  }

  remove(place: OpenAskLink): void {
    const { earlier, later } = place;
    if (earlier === undefined) this.#first = later;
    else earlier.later = later;
    if (later === undefined) this.#last = earlier;
    else later.earlier = earlier;
    // A place that has reached the old generation would take its neighbours there too.
    place.earlier = place.later = undefined;
  }

  failAll(): void {
    while (this.#first !== undefined) this.#first.waiter.systemTerminated();
  }
}
