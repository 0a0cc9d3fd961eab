/** Hot path. */
import type { Attributes, SpanKind } from '@opentelemetry/api';
import type { RunningActor } from '../../context/flow-context.js';
import type { SeriesSet } from '../../metrics/series/series-set.js';
import type { Memory, Shape } from './shape.js';

const ACTOR_BYTES = 250;

export interface ActorNames {
  readonly path: string;
  readonly className: string;
  readonly group: string;
}

export interface MessageSpan {
  readonly name: string;
  readonly kind: SpanKind;
  readonly attributes: Attributes;
}

/** Knows a system's names and tags for spans. */
export interface MessageSpans {
  messageSpan(
    kind: Shape['kind'],
    actor: ActorNames,
    type: string,
    senderPath: string | undefined,
    waited: number,
  ): MessageSpan;
}

/** An actor as its records know it. It leads back neither to the actor nor to its system, so both can be collected. */
export class RecordedActor implements ActorNames {
  #lastShape: Shape | undefined;
  #lastRunning: RunningActor | undefined;

  constructor(
    readonly spans: MessageSpans,
    readonly path: string,
    readonly className: string,
    readonly group: string,
    readonly series: WeakRef<SeriesSet> | undefined,
    memory: Memory,
  ) {
    memory.charge(ACTOR_BYTES + 2 * path.length);
  }

  shapeOf(root: Shape, type: string, memory: Memory): Shape {
    const last = this.#lastShape;
    return last?.type === type && last.kind === root.kind ? last : (this.#lastShape = root.ofType(type, memory));
  }

  /** How a context names this actor while it handles a message of this type. */
  running(type: string): RunningActor {
    return this.#lastRunning?.type === type ? this.#lastRunning : (this.#lastRunning = { path: this.path, type });
  }
}
