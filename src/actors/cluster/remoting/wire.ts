/**
 * Hot path. One NATS message is a batch of frames from one node. docs/cluster.md has the format, which every later
 * release must read.
 */
import type { Headers } from '../../../probe/capabilities/propagation.js';
import type { MembershipView } from '../../../probe/observed.js';
import type { ReceiptTerms } from '../../runtime/extension.js';
import { TOKEN } from '../options.js';
import { parseHead, sameHead } from './head.js';

const VERSION = 1;
const LENGTHS_SIZE = 8;

/**
 * The fields of a head that go with a user's message, which is the frame's body. A new field must be added to `head.ts`
 * too.
 */
export interface MessageMetadata {
  /** The sender's address. */
  from?: string | undefined;
  headers?: Headers | undefined;
  receipt?: ReceiptTerms | undefined;
}

export interface ShardId {
  region: string;
  shard: number;
}

export type EntityFrame = { kind: 'entity' | 'returned'; token: number; id: string } & ShardId & MessageMetadata;

export type Frame =
  | ({ kind: 'tell'; to: string } & MessageMetadata)
  | EntityFrame
  | { kind: 'failed'; to: string; thrown?: boolean | undefined }
  | { kind: 'handled'; to: string; kept?: unknown; heldUp?: unknown; inCluster?: boolean | undefined }
  | { kind: 'watch' | 'stopped'; to: string }
  | ({ kind: 'locate'; asker?: string } & ShardId)
  | ({ kind: 'granted' | 'flush' | 'flushed' | 'list-leftovers'; token: number } & ShardId)
  | ({ kind: 'leftovers'; token: number; hashes: number[] } & ShardId)
  | { kind: 'show' }
  | { kind: 'picture'; picture: MembershipView };

function isFrame(frame: Partial<Record<keyof EntityFrame | 'to' | 'asker' | 'picture' | 'hashes', unknown>>): boolean {
  const { kind, from, receipt } = frame;
  if (from !== undefined && typeof from !== 'string') return false;
  if (receipt !== undefined && !(((receipt as ReceiptTerms | null)?.timeout as number) > 0)) return false;
  const hasShard = typeof frame.region === 'string' && Number.isInteger(frame.shard);
  switch (kind as Frame['kind']) {
    case 'tell':
    case 'failed':
    case 'handled':
    case 'watch':
    case 'stopped':
      return typeof frame.to === 'string';
    case 'entity':
    case 'returned':
      return hasShard && typeof frame.token === 'number' && typeof frame.id === 'string';
    case 'granted':
    case 'flush':
    case 'flushed':
    case 'list-leftovers':
      return hasShard && typeof frame.token === 'number';
    case 'leftovers':
      return hasShard && typeof frame.token === 'number' && Array.isArray(frame.hashes);
    case 'locate':
      return hasShard && (frame.asker === undefined || (typeof frame.asker === 'string' && TOKEN.test(frame.asker)));
    case 'picture':
      return (
        Array.isArray((frame.picture as MembershipView | undefined)?.members) &&
        Array.isArray((frame.picture as MembershipView).regions)
      );
    default:
      return kind === 'show';
  }
}

/** A batch that is being written. */
export class Batch {
  size: number;
  #bytes = Buffer.allocUnsafe(256);
  #last: Frame | undefined;

  constructor(from: string) {
    this.#bytes[0] = VERSION;
    this.#bytes[1] = from.length;
    this.size = 2 + this.#bytes.write(from, 2, 'latin1');
  }

  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.size);
  }

  /** Whether the frame may go with an empty head, which stands for the one before. */
  repeats(frame: Frame): boolean {
    return this.#last !== undefined && sameHead(this.#last, frame);
  }

  /** `headSize` is the length of `head` in bytes. */
  add(frame: Frame, head: string, headSize: number, body: Uint8Array): void {
    const end = this.size + frameSize(headSize, body);
    if (end > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(end, this.#bytes.length * 2));
      this.#bytes.copy(larger, 0, 0, this.size);
      this.#bytes = larger;
    }
    const bytes = this.#bytes;
    bytes.writeUInt32BE(headSize, this.size);
    bytes.writeUInt32BE(body.length, this.size + 4);
    if (headSize > 0)
      bytes.write(head, this.size + LENGTHS_SIZE, headSize, headSize === head.length ? 'latin1' : 'utf8');
    bytes.set(body, this.size + LENGTHS_SIZE + headSize);
    this.size = end;
    this.#last = frame;
  }
}

export function frameSize(headSize: number, body: Uint8Array): number {
  return LENGTHS_SIZE + headSize + body.length;
}

/**
 * Calls `receive` for each frame. A frame that cannot be read is refused, and the others are still delivered. Frames
 * that repeat a head are passed as the same object.
 */
export function readBatch(
  bytes: Buffer,
  receive: (from: string, frame: Frame, body: Buffer) => void,
  refuse: (reason: 'malformed' | 'newer-version', cause?: unknown) => void,
): void {
  if (bytes[0] !== VERSION) return refuse(bytes[0]! > VERSION && bytes[0]! < 32 ? 'newer-version' : 'malformed');
  let offset = 2 + (bytes[1] ?? 0);
  const from = bytes.toString('latin1', 2, offset);
  if (offset > bytes.length || !TOKEN.test(from)) return refuse('malformed');
  let frame: Frame | undefined;
  while (offset < bytes.length) {
    const head = offset + LENGTHS_SIZE;
    if (head > bytes.length) return refuse('malformed');
    const body = head + bytes.readUInt32BE(offset);
    offset = body + bytes.readUInt32BE(offset + 4);
    if (offset > bytes.length) return refuse('malformed');
    try {
      if (body > head) {
        // Cleared first: if parsing throws, the frames that repeat this head must not get the head before it.
        frame = undefined;
        frame = parseHead(bytes.toString('utf8', head, body)) as Frame;
      }
      if (frame !== undefined && isFrame(frame)) receive(from, frame, bytes.subarray(body, offset));
      else refuse('malformed');
    } catch (error) {
      refuse('malformed', error);
    }
  }
}
