/** How much memory a synchronous message allocates, whether it is kept or not. */
import { setImmediate } from 'node:timers/promises';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import type { Contender } from './contender.js';
import { Meter } from './meter.js';
import { pingPong } from './workloads.js';

/** Returns a function that gives the bytes allocated from now until its call: the heap's growth, and what was collected. */
function countAllocations(): () => number {
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  return () =>
    profiler
      .stop()
      .statistics.reduce(
        (sum, { beforeGC, afterGC }) =>
          sum + beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize,
        getHeapStatistics().used_heap_size - before,
      );
}

/** Ping-pong, after a warm-up. The figure includes all that the process does. */
export async function allocations(contender: Contender, ms: number): Promise<{ bytes: number }> {
  const meter = new Meter(ms * 2);
  const playing = pingPong(1, 'sync')(contender)(meter);
  while (!meter.warm) await setImmediate();
  const countBefore = meter.count;
  const allocated = countAllocations();
  const sent = await playing;
  const bytes = allocated() / (meter.count - countBefore);
  await contender.verify(sent);
  return { bytes };
}
