import type { Cell } from './cell.js';

/** A parent's children. A name is free again as soon as its actor is told to stop. */
export class Children {
  readonly #running = new Map<string, Cell>();
  /** Oldest first for each name. */
  readonly #stopping = new Map<string, Cell[]>();

  get(name: string): Cell | undefined {
    return this.#running.get(name);
  }

  running(): Cell[] {
    return [...this.#running.values()];
  }

  all(): Cell[] {
    return [...this.#running.values(), ...[...this.#stopping.values()].flat()];
  }

  /** An earlier holder of the child's name that has yet to finish stopping. */
  predecessorOf(child: Cell): Cell | undefined {
    const holders = this.#stopping.get(child.name);
    return holders?.[(child.stopping ? holders.indexOf(child) : holders.length) - 1];
  }

  add(child: Cell): void {
    this.#running.set(child.name, child);
  }

  release(child: Cell): void {
    this.#running.delete(child.name);
    this.#stopping.set(child.name, [...(this.#stopping.get(child.name) ?? []), child]);
  }

  remove(child: Cell): void {
    const others = this.#stopping.get(child.name)?.filter((holder) => holder !== child) ?? [];
    if (others.length === 0) this.#stopping.delete(child.name);
    else this.#stopping.set(child.name, others);
  }

  /** Resolves when there is no child left, those spawned meanwhile included. */
  async stopAll(): Promise<void> {
    for (let left = this.all(); left.length > 0; left = this.all()) {
      for (const child of left) child.stop();
      for (const child of left) if (!child.stopped) await child.whenStopped();
    }
  }
}
