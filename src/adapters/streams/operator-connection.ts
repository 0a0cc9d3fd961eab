import type { FlowContext } from '../../telemetry/context/flow-context.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { TaggedSeries } from '../../telemetry/metrics/custom/tagged.js';
import type { PipelineRun } from './pipeline-run.js';

/** The context and timings that travel with an element. Times are milliseconds. */
export interface ElementInfo {
  readonly context: FlowContext;
  /** When the element, or the input from which it was made, left the source. */
  readonly beganAt: number;
  /** How long operators have worked on the element since `beganAt`. */
  readonly active: number;
  /** When the element left the previous operator. */
  readonly givenAt: number;
}

interface UpstreamOperator {
  readonly name: string;
  readonly opaque: boolean;
  now(): number;
  give(now: number): ElementInfo;
}

/**
 * The link between two neighbouring operators. Elements are never wrapped, so their `ElementInfo` is passed here: the
 * upstream tap calls `offer` as an element leaves, and the downstream tap calls `claim` as it arrives.
 */
export class OperatorConnection {
  readonly elements: TaggedSeries | undefined;
  readonly processing: TaggedSeries | undefined;
  readonly latency: TaggedSeries | undefined;
  readonly demands: TaggedSeries | undefined;
  readonly demandProcessing: TaggedSeries | undefined;
  readonly demandLatency: TaggedSeries | undefined;
  readonly boundary: Record<'elements' | 'wait' | 'demands' | 'demandProcessing', TaggedSeries | undefined> | undefined;

  /** The element that is being handed over. `#info` belongs to it. */
  #element: unknown;
  #info: ElementInfo | undefined;

  /** `buffered` is true if either operator is a stream, so that there is a buffer between them. */
  constructor(
    run: PipelineRun,
    private readonly upstream: UpstreamOperator,
    to: string,
    buffered: boolean,
  ) {
    const { connections, demand, latency, boundaries } = run.features;
    const labels = { from: upstream.name, to };
    this.elements = run.series(BUILT_IN.connectionElements, labels, connections);
    this.processing = run.series(BUILT_IN.connectionProcessing, labels, connections);
    this.latency = run.series(BUILT_IN.connectionLatency, labels, connections && latency);
    this.demands = run.series(BUILT_IN.connectionDemand, labels, connections && demand);
    this.demandProcessing = run.series(BUILT_IN.connectionDemandProcessing, labels, connections && demand);
    this.demandLatency = run.series(BUILT_IN.connectionDemandLatency, labels, connections && demand && latency);
    if (!boundaries || !buffered) return;
    this.boundary = {
      elements: run.series(BUILT_IN.boundaryElements, labels),
      wait: run.series(BUILT_IN.boundaryProcessing, labels),
      demands: run.series(BUILT_IN.boundaryDemand, labels, demand),
      demandProcessing: run.series(BUILT_IN.boundaryDemandProcessing, labels, demand),
    };
  }

  offer(element: unknown, info: ElementInfo): void {
    this.#element = element;
    this.#info = info;
  }

  /** Returns the info that was offered with `element`, or undefined if other code wrote the element to the stream. */
  claim(element: unknown): ElementInfo | undefined {
    if (this.upstream.opaque) return this.upstream.give(this.upstream.now());
    // An offered promise matches any element, because `for await` unwraps the promises of a synchronous iterator.
    if (!Object.is(element, this.#element) && !(this.#element instanceof Promise)) return undefined;
    const info = this.#info;
    this.#element = this.#info = undefined;
    return info;
  }
}
