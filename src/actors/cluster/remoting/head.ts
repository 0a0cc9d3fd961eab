/**
 * Hot path. Writes and reads the head of a frame, which is JSON. The usual head is that of a user's message with at
 * most a sender and a `traceparent`. This file handles it faster than `JSON` does, with the same result, and leaves any
 * other head to `JSON`.
 */
import type { Frame, MessageMetadata } from './wire.js';

/**
 * Printable ASCII except the quote. The backslash is checked separately: excluding it here would split the range
 * between digits and lower-case letters, and the processor would then mispredict a branch at many characters of a
 * random id.
 */
const CHARACTER = '[ !#-~]';
/** A longer head goes to `JSON.parse`, because in V8 a substring keeps the whole string that it was cut from alive. */
const MAX_SLICED_HEAD = 1024;
const PLAIN = new RegExp(`^${CHARACTER}*$`);
const TEXT = `"(${CHARACTER}*)"`;
const WHOLE = String.raw`(0|[1-9]\d*)`;
const METADATA = String.raw`(?:,"from":${TEXT})?(?:,"headers":\{"traceparent":${TEXT}\})?\}$`;
const TELL = new RegExp(String.raw`^\{"kind":"tell","to":${TEXT}${METADATA}`);
const ENTITY = new RegExp(
  String.raw`^\{"kind":"entity","region":${TEXT},"shard":${WHOLE},"token":${WHOLE},"id":${TEXT}${METADATA}`,
);

function usualStart(frame: Frame): string | undefined {
  if (frame.kind === 'tell') return PLAIN.test(frame.to) ? `{"kind":"tell","to":"${frame.to}"` : undefined;
  if (frame.kind !== 'entity') return undefined;
  const { region, shard, token, id } = frame;
  if (!PLAIN.test(region) || !PLAIN.test(id)) return undefined;
  return `{"kind":"entity","region":"${region}","shard":${shard},"token":${token},"id":"${id}"`;
}

function unescaped(frame: Frame): string | undefined {
  const { from, headers, receipt } = frame as MessageMetadata;
  let head = receipt === undefined ? usualStart(frame) : undefined;
  if (head === undefined) return undefined;
  if (from !== undefined) {
    if (!PLAIN.test(from)) return undefined;
    head += `,"from":"${from}"`;
  }
  if (headers === undefined) return `${head}}`;
  for (const name in headers) if (name !== 'traceparent') return undefined;
  const { traceparent } = headers;
  if (typeof traceparent !== 'string' || !PLAIN.test(traceparent)) return undefined;
  return `${head},"headers":{"traceparent":"${traceparent}"}}`;
}

/** Returns the frame's head if it is a usual one, and else undefined. A usual head is ASCII. */
export function usualHead(frame: Frame): string | undefined {
  const head = unescaped(frame);
  return head?.includes('\\') === false ? head : undefined;
}

/** Compares one level deep. It accepts any value, because a returned frame carries whatever JSON came in as headers. */
function sameFields(first: unknown, second: unknown): boolean {
  if (!first || !second) return first === second;
  const one = first as Record<string, unknown>;
  const other = second as Record<string, unknown>;
  for (const name in one) if (one[name] !== other[name]) return false;
  for (const name in other) if (one[name] !== other[name]) return false;
  return true;
}

function sameMetadata(one: MessageMetadata, other: MessageMetadata): boolean {
  return one.from === other.from && one.receipt === other.receipt && sameFields(one.headers, other.headers);
}

/** Whether both frames carry users' messages and have equal heads, so that the second head can be left out. */
export function sameHead(one: Frame, other: Frame): boolean {
  if (one.kind === 'tell') return other.kind === 'tell' && one.to === other.to && sameMetadata(one, other);
  if (one.kind === 'returned') return sameFields(one, other);
  if (one.kind !== 'entity' || other.kind !== 'entity' || one.id !== other.id) return false;
  return (
    one.region === other.region && one.shard === other.shard && one.token === other.token && sameMetadata(one, other)
  );
}

function headersWith(traceparent: string | undefined): MessageMetadata['headers'] {
  return traceparent === undefined ? undefined : { traceparent };
}

/** Throws if `head` is not JSON. The caller has to check that the result is a frame. */
export function parseHead(head: string): unknown {
  if (head.length > MAX_SLICED_HEAD || head.includes('\\')) return JSON.parse(head);
  const tell = TELL.exec(head);
  if (tell !== null) return { kind: 'tell', to: tell[1], from: tell[2], headers: headersWith(tell[3]) };
  const entity = ENTITY.exec(head);
  if (entity === null) return JSON.parse(head);
  return {
    kind: 'entity',
    region: entity[1],
    shard: Number(entity[2]),
    token: Number(entity[3]),
    id: entity[4],
    from: entity[5],
    headers: headersWith(entity[6]),
  };
}
