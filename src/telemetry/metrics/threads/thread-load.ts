/** The series that show how each of a system's worker threads is doing. */
import type { ObservedThread } from '../../../probe/observed.js';
import { wallTime } from '../../../probe/real-time.js';
import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';

export interface Vitals {
  /** Milliseconds for which its event loop has not come round. */
  readonly blocked: number;
  readonly heapBytes: number | undefined;
}

/** Those of the present worker of each thread. */
export const vitals = new WeakMap<ObservedThread, Vitals>();
const known = new WeakMap<ObservedThread, { labels: Labels; since: number }>();

export function collectThreadLoad(into: Collection, thread: ObservedThread, ofSystem: Labels): void {
  if (!known.has(thread))
    known.set(thread, { labels: { ...ofSystem, actor_thread: String(thread.number) }, since: wallTime() });
  const { labels, since } = known.get(thread)!;
  const { blocked, heapBytes } = vitals.get(thread) ?? {};
  into.add(BUILT_IN.threadBusy, labels, since, thread.busy / 1000);
  into.add(BUILT_IN.threadRestarts, labels, since, thread.restarts);
  if (blocked !== undefined) into.add(BUILT_IN.threadBlocked, labels, since, blocked / 1000);
  if (heapBytes !== undefined) into.add(BUILT_IN.threadHeap, labels, since, heapBytes);
}
