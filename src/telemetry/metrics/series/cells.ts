/**
 * The memory in which a counter or a histogram counts. On a worker thread it is shared, so the main thread can read the
 * exact totals while the worker is blocked, and after it has died.
 */

/** A slab is freed with its last series, so it is small. */
const SLAB_CELLS = 256;

let slab: Float64Array | undefined;
let used = 0;

function newSlab(cells: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(cells * Float64Array.BYTES_PER_ELEMENT));
}

/** Set on a worker thread. It is called for each new series. */
export const sharing: { added: (() => void) | undefined } = { added: undefined };

export function newCells(count: number): Float64Array {
  if (sharing.added === undefined) return new Float64Array(count);
  sharing.added();
  if (slab === undefined || used + count > slab.length) [slab, used] = [newSlab(Math.max(count, SLAB_CELLS)), 0];
  return slab.subarray(used, (used += count));
}

/** A counter has one cell. A histogram has one for each bucket, and then the sum. */
export interface SharedCells {
  readonly cells: Float64Array;
  /** What the counter's value, or the histogram's sum, is divided by. */
  readonly perUnit: number;
}

export function ifShared(cells: Float64Array, perUnit = 1): SharedCells | undefined {
  return sharing.added !== undefined && cells.buffer instanceof SharedArrayBuffer ? { cells, perUnit } : undefined;
}
