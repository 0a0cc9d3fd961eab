/** Hot path. A list that is linked through its items, so that any of them can leave without a search or an allocation. */

export interface Linked<Item> {
  older: Item | undefined;
  newer: Item | undefined;
}

export class LinkedList<Item extends Linked<Item>> {
  oldest: Item | undefined;
  newest: Item | undefined;

  protected append(item: Item): Item {
    item.older = this.newest;
    if (this.newest === undefined) this.oldest = item;
    else this.newest.newer = item;
    return (this.newest = item);
  }

  /** The item must be in the list. */
  remove(item: Item): void {
    const { older, newer } = item;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    // A dead item in the old generation would otherwise keep its neighbours alive until they are moved there too.
    item.older = item.newer = undefined;
  }
}
