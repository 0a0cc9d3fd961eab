/** A first-in, first-out queue whose operations take amortised constant time, however long it gets. */
export class Queue<Item> {
  #front: Item[] = [];
  #back: Item[] = [];

  push(item: Item): void {
    this.#back.push(item);
  }

  shift(): Item | undefined {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop();
  }

  /** Empties the queue, and returns the newest item. */
  drain(): Item | undefined {
    const newest = this.#back.length > 0 ? this.#back.at(-1) : this.#front[0];
    this.#front.length = this.#back.length = 0;
    return newest;
  }
}
