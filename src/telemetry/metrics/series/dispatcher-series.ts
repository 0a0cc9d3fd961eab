/** Hot path: `turn` and `busy` run for each turn. */
import { wallTime } from '../../../probe/real-time.js';
import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';
import { Histogram, Total, type MirrorHolder } from './series.js';

export class DispatcherSeries {
  /** The dispatchers with this name, one for each running system that shares these series. */
  readonly queues = new Map<object, { readonly queueSize: number }>();
  readonly #waiting: Histogram;
  readonly #turns: Total;
  readonly #busy: Total;
  readonly #since = wallTime();

  constructor(
    private readonly labels: Labels,
    store: MirrorHolder,
  ) {
    this.#waiting = new Histogram(BUILT_IN.dispatcherWait, labels, store);
    this.#turns = new Total(BUILT_IN.dispatcherTurns, labels);
    this.#busy = new Total(BUILT_IN.dispatcherBusy, labels);
  }

  turn(waited: number): void {
    this.#turns.value++;
    this.#waiting.record(waited);
  }

  busy(duration: number): void {
    if (duration > 0) this.#busy.value += duration / 1000;
  }

  collect(into: Collection): void {
    const queued = [...this.queues.values()].reduce((sum, { queueSize }) => sum + queueSize, 0);
    into.add(BUILT_IN.dispatcherQueue, this.labels, this.#since, queued);
    for (const series of [this.#waiting, this.#turns, this.#busy]) series.collect(into);
  }
}
