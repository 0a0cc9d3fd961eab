/** A first-in, first-out queue whose operations take amortised constant time, however long it gets. */
export class Queue<Item> {
  /** The oldest item is kept apart, because it is mostly the only one. */
  #oldest: Item | undefined;
  #hasOldest = false;
  #front: Item[] = [];
  #back: Item[] = [];

  push(item: Item): void {
    if (this.#hasOldest || this.#front.length + this.#back.length > 0) return void this.#back.push(item);
    this.#oldest = item;
    this.#hasOldest = true;
  }

  shift(): Item | undefined {
    if (this.#hasOldest) {
      const oldest = this.#oldest;
      this.#oldest = undefined;
      this.#hasOldest = false;
      return oldest;
    }
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop();
  }

  /** Empties the queue, and returns the newest item. */
  drain(): Item | undefined {
    const newest = this.#back.length > 0 ? this.#back.at(-1) : this.#front.length > 0 ? this.#front[0] : this.#oldest;
    this.#front.length = this.#back.length = 0;
    this.#oldest = undefined;
    this.#hasOldest = false;
    return newest;
  }
}
