import type { Cell } from './cell.js';

/** A parent's children. A name is free again as soon as its actor is told to stop. */
export class Children {
  readonly #running = new Map<string, Cell>();
  /** The children that have been told to stop and have not finished, by name. Several may share one, oldest first. */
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

  /** The sibling that had the child's name just before it, if that sibling is still stopping. */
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

  /** Stops all children, including any that are spawned in the meantime, and resolves when none is left. */
  async stopAll(): Promise<void> {
    for (let left = this.all(); left.length > 0; left = this.all()) {
      for (const child of left) child.stop();
      for (const child of left) if (!child.stopped) await child.whenStopped();
    }
  }
}
