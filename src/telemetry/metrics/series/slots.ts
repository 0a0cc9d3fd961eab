/**
 * The memory in which a counter or a histogram counts. On a worker thread it is shared, so the main thread can read the
 * exact totals while the worker is blocked, and after it has died.
 */

/** A slab is freed with its last series, so it is small. */
const SLAB_SLOTS = 256;

let slab: Float64Array | undefined;
let used = 0;

function newSlab(slots: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(slots * Float64Array.BYTES_PER_ELEMENT));
}

/** Set on a worker thread. It is called for each new series. */
export const sharing: { added: (() => void) | undefined } = { added: undefined };

export function newSlots(count: number): Float64Array {
  if (sharing.added === undefined) return new Float64Array(count);
  sharing.added();
  if (slab === undefined || used + count > slab.length) [slab, used] = [newSlab(Math.max(count, SLAB_SLOTS)), 0];
  return slab.subarray(used, (used += count));
}

/** A counter has one slot. A histogram has one for each bucket, and then the sum. */
export interface SharedSlots {
  readonly slots: Float64Array;
  /** What the counter's value, or the histogram's sum, is divided by. */
  readonly perUnit: number;
}

export function ifShared(slots: Float64Array, perUnit = 1): SharedSlots | undefined {
  return sharing.added !== undefined && slots.buffer instanceof SharedArrayBuffer ? { slots, perUnit } : undefined;
}
