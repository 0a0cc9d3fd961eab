/**
 * Hot path. Where ended spans of recorded traces wait in case their trace is kept. Records are written in order into
 * chunks, and the oldest chunk makes room for the newest. A message's record is a row in a chunk's arrays, so it gives
 * the garbage collector no object to move.
 */

const SLOTS = 256;
/** Chunks are numbered modulo this, so that an address always is one of V8's small integers. */
const CHUNK_NUMBERS = 2 ** 22;
export const NO_ADDRESS = -1;
const MAX_SPARES = 8;

/** A row has the integers `owner`, `previous`, `step` and `parent`; three times; and three references. */
const [INTEGERS, TIMES, REFERENCES] = [4, 3, 3];
const CHUNK_BYTES = SLOTS * (INTEGERS * 4 + TIMES * 8 + REFERENCES * 8) + 1000;

/** The trace that a record belongs to. Its records are a list through the ring, from the newest to the oldest. */
export interface Owner {
  /** Tells its records from those that have taken their addresses since. */
  readonly serial: number;
  newest: number;
}

export interface Row {
  readonly step: number;
  readonly parent: number;
  readonly began: number;
  readonly waited: number;
  readonly subject: unknown;
  readonly shape: unknown;
  readonly senderPath: string | undefined;
}

export interface EndedRow extends Row {
  readonly ended: number;
}

class Chunk<Indexed> {
  readonly integers = new Int32Array(SLOTS * INTEGERS);
  readonly times = new Float64Array(SLOTS * TIMES);
  readonly references = new Array<unknown>(SLOTS * REFERENCES).fill(undefined);
  /** An item for each key, in the same order. */
  keys: number[] = [];
  items: Indexed[] = [];
  /** With an estimate for what the references and items keep alive. */
  bytes = CHUNK_BYTES;
  /** When the next chunk was begun. */
  closedAt = Infinity;

  clear(): void {
    this.references.fill(undefined);
    if (this.keys.length > 0) [this.keys, this.items] = [[], []];
    this.bytes = CHUNK_BYTES;
    this.closedAt = Infinity;
  }
}

export class Ring<Indexed> {
  bytes = 0;
  /** Oldest first. The last is being written. */
  readonly #chunks: Chunk<Indexed>[] = [];
  #oldestNumber = 0;
  /** The room changes all the time, and a chunk takes long to make. */
  readonly #spares: Chunk<Indexed>[] = [];
  #current: Chunk<Indexed> | undefined;
  #firstAddress = 0;
  #slot = SLOTS;

  constructor(
    /** How many bytes it may hold at present. */
    private readonly room: () => number,
    /** Milliseconds after which a record is of no more use. */
    private readonly maxAge: number,
    private readonly now: () => number,
  ) {}

  add(owner: Owner, row: Row, ended: number): void {
    if (this.#slot === SLOTS && !this.#beginChunk()) return;
    const slot = this.#slot++;
    const { integers, times, references } = this.#current!;
    integers[slot * INTEGERS] = owner.serial;
    integers[slot * INTEGERS + 1] = owner.newest;
    integers[slot * INTEGERS + 2] = row.step;
    integers[slot * INTEGERS + 3] = row.parent;
    times[slot * TIMES] = row.began;
    times[slot * TIMES + 1] = ended;
    times[slot * TIMES + 2] = row.waited;
    references[slot * REFERENCES] = row.subject;
    references[slot * REFERENCES + 1] = row.shape;
    references[slot * REFERENCES + 2] = row.senderPath;
    owner.newest = this.#firstAddress + slot;
  }

  /** Counts memory that the newest records keep alive, until they go. */
  charge(bytes: number): void {
    if (this.#current === undefined && !this.#beginChunk()) return;
    this.#current!.bytes += bytes;
    this.bytes += bytes;
    this.trim();
  }

  /** Lets `indexed` find `item` for as long as the newest records last. Many items may have the same key. Returns an address that `holds` knows for as long. */
  index(key: number, item: Indexed, bytes: number): number {
    if ((this.#current === undefined || this.#current.keys.length === SLOTS) && !this.#beginChunk()) return NO_ADDRESS;
    this.#current!.keys.push(key);
    this.#current!.items.push(item);
    this.charge(bytes);
    return this.#firstAddress;
  }

  holds(address: number): boolean {
    return address !== NO_ADDRESS && this.#chunkOf(address) !== undefined;
  }

  /** The items with this key, newest first. A search through arrays of small integers is quick, and spares a map. */
  *indexed(key: number): Generator<Indexed> {
    for (const { keys, items } of this.#chunks.toReversed()) {
      for (let at = keys.indexOf(key) === -1 ? -1 : keys.length - 1; at >= 0; at--)
        if (keys[at] === key) yield items[at]!;
    }
  }

  /** The owner's newest records, at most `most`. */
  read(owner: Owner, most: number): EndedRow[] {
    const rows: EndedRow[] = [];
    for (const [{ integers, times, references }, slot] of this.#slotsOf(owner)) {
      if (rows.length === most) break;
      rows.push({
        step: integers[slot * INTEGERS + 2]!,
        parent: integers[slot * INTEGERS + 3]!,
        began: times[slot * TIMES]!,
        ended: times[slot * TIMES + 1]!,
        waited: times[slot * TIMES + 2]!,
        subject: references[slot * REFERENCES],
        shape: references[slot * REFERENCES + 1],
        senderPath: references[slot * REFERENCES + 2] as string | undefined,
      });
    }
    return rows;
  }

  remove(owner: Owner): void {
    for (const [{ references }, slot] of this.#slotsOf(owner))
      references.fill(undefined, slot * REFERENCES, (slot + 1) * REFERENCES);
    owner.newest = NO_ADDRESS;
  }

  /** Drops the oldest records until there is room for `further` bytes. */
  trim(further = 0): void {
    const room = this.room() - further;
    while (this.bytes > room && this.#chunks.length > 0) this.#dropOldest();
    if (room <= 0) this.#spares.length = 0;
  }

  expire(): void {
    const now = this.now();
    while (this.#chunks.length > 0 && now - this.#chunks[0]!.closedAt > this.maxAge) this.#dropOldest();
  }

  #chunkOf(address: number): Chunk<Indexed> | undefined {
    return this.#chunks[(Math.floor(address / SLOTS) - this.#oldestNumber) & (CHUNK_NUMBERS - 1)];
  }

  *#slotsOf(owner: Owner): Generator<[Chunk<Indexed>, number]> {
    for (let address = owner.newest; address !== NO_ADDRESS;) {
      const chunk = this.#chunkOf(address);
      const slot = address % SLOTS;
      if (chunk?.integers[slot * INTEGERS] !== owner.serial) return;
      yield [chunk, slot];
      address = chunk.integers[slot * INTEGERS + 1]!;
    }
  }

  #beginChunk(): boolean {
    if (this.#current !== undefined) this.#current.closedAt = this.now();
    this.expire();
    this.trim(CHUNK_BYTES);
    if (this.room() < CHUNK_BYTES) return false;
    this.#current = this.#spares.pop() ?? new Chunk();
    this.#firstAddress = ((this.#oldestNumber + this.#chunks.length) % CHUNK_NUMBERS) * SLOTS;
    this.#slot = 0;
    this.#chunks.push(this.#current);
    this.bytes += CHUNK_BYTES;
    return true;
  }

  #dropOldest(): void {
    const chunk = this.#chunks.shift()!;
    if (this.#spares.length < MAX_SPARES) this.#spares.push(chunk);
    this.#oldestNumber = (this.#oldestNumber + 1) % CHUNK_NUMBERS;
    this.bytes -= chunk.bytes;
    chunk.clear();
    if (chunk !== this.#current) return;
    this.#current = undefined;
    this.#slot = SLOTS;
  }
}
