/** Estimates the memory that a message keeps alive. A message to an entity is not serialized while it waits. */
import { isPlainObject } from '../../runtime/extension.js';

const BYTES_PER_VALUE = 32;
/** Of a list, only this many items are looked at, spread over its length. They stand for the rest. */
const SAMPLES = 16;
const MOST_VALUES = 1000;
const MOST_LEVELS = 8;
/** An instance of a class may be a handle on much that the message does not own, so less of it is looked at. */
const LEVELS_OF_AN_INSTANCE = 2;

let valuesLeft = 0;

function sizeOf(value: unknown, levels: number): number {
  if (typeof value === 'string') return BYTES_PER_VALUE + value.length;
  if (typeof value !== 'object' || value === null || levels === 0) return BYTES_PER_VALUE;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return BYTES_PER_VALUE + value.byteLength;
  if (valuesLeft <= 0) return BYTES_PER_VALUE;
  if (Array.isArray(value)) return sizeOfList(value, levels - 1);
  if (value instanceof Map || value instanceof Set) return sizeOfList([...value], levels - 1);
  const inner = Math.min(levels, isPlainObject(value) ? levels : LEVELS_OF_AN_INSTANCE) - 1;
  let size = BYTES_PER_VALUE;
  // The descriptor is read, so that no getter runs.
  for (const key of Object.keys(value)) {
    valuesLeft--;
    size += sizeOf(Object.getOwnPropertyDescriptor(value, key)?.value, inner);
  }
  return size;
}

function sizeOfList(items: unknown[], levels: number): number {
  const samples = Math.min(items.length, SAMPLES);
  const step = items.length / samples;
  let size = BYTES_PER_VALUE;
  valuesLeft -= samples;
  for (let sample = 0; sample < samples; sample++) size += sizeOf(items[Math.floor(sample * step)], levels) * step;
  return size;
}

export function estimateSize(message: unknown): number {
  valuesLeft = MOST_VALUES;
  try {
    return Math.ceil(sizeOf(message, MOST_LEVELS));
  } catch {
    // A proxy may refuse to be looked into.
    return BYTES_PER_VALUE;
  }
}
