import type { FlowContext } from '../../telemetry/context/flow-context.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { TaggedSeries } from '../../telemetry/metrics/custom/tagged.js';
import type { PipelineRun } from './pipeline-run.js';

/** What goes along with an element. Times are milliseconds. */
export interface ElementInfo {
  readonly context: FlowContext;
  /** When it, or the element that it came from, left the source. */
  readonly beganAt: number;
  /** How long operators have worked on it since. */
  readonly active: number;
  /** When it left the last operator. */
  readonly givenAt: number;
}

interface UpstreamOperator {
  readonly name: string;
  readonly opaque: boolean;
  now(): number;
  give(now: number): ElementInfo;
}

/** The way from one operator to the next. */
export class OperatorConnection {
  readonly elements: TaggedSeries | undefined;
  readonly processing: TaggedSeries | undefined;
  readonly latency: TaggedSeries | undefined;
  readonly demands: TaggedSeries | undefined;
  readonly demandProcessing: TaggedSeries | undefined;
  readonly demandLatency: TaggedSeries | undefined;
  readonly boundary: Record<'elements' | 'wait' | 'demands' | 'demandProcessing', TaggedSeries | undefined> | undefined;

  /** The element that is being handed over, and its mark. */
  #element: unknown;
  #info: ElementInfo | undefined;

  /** It is `buffered` if there is a stream at either end. */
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

  /** Undefined for what somebody else writes to a stream that the pipeline writes to. */
  claim(element: unknown): ElementInfo | undefined {
    if (this.upstream.opaque) return this.upstream.give(this.upstream.now());
    // `for await` unwraps the promises that a synchronous iterator gives.
    if (!Object.is(element, this.#element) && !(this.#element instanceof Promise)) return undefined;
    const info = this.#info;
    this.#element = this.#info = undefined;
    return info;
  }
}
