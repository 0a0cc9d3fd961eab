/** How much a region may hold back on this node while a shard has no owner. */
import { getHeapStatistics } from 'node:v8';
import { estimateSize } from './message-size.js';

const MIB = 2 ** 20;
const MOST_BYTES = 256 * MIB;
/** A region may always use this much, so that one without an owner cannot take all the room of the others. */
const RESERVED_BYTES = 2 * MIB;
/** What an envelope, its entry in the buffer and its context take, besides the message. */
const ENVELOPE_BYTES = 256;

/** The memory that the buffers of one node's regions share. */
export class BufferMemory {
  readonly limit = Math.min(MOST_BYTES, getHeapStatistics().heap_size_limit / 4);
  used = 0;
}

export class BufferBudget {
  /** The region's `bufferSize`, which takes the place of the limit on memory. */
  mostMessages: number | undefined;
  messages = 0;
  #bytes = 0;

  constructor(private readonly memory: BufferMemory) {}

  /** Returns what to pass to `release` later, or undefined if there is no room for the message. */
  reserve(message: unknown): number | undefined {
    const { memory, mostMessages } = this;
    const bytes = mostMessages === undefined ? ENVELOPE_BYTES + estimateSize(message) : 0;
    const full =
      mostMessages === undefined
        ? memory.used + bytes > memory.limit && this.#bytes >= RESERVED_BYTES
        : this.messages >= mostMessages;
    if (full) return undefined;
    this.#add(1, bytes);
    return bytes;
  }

  release(bytes: number): void {
    this.#add(-1, -bytes);
  }

  #add(messages: number, bytes: number): void {
    this.messages += messages;
    this.#bytes += bytes;
    this.memory.used += bytes;
  }
}
