/** Hot path. */
import type { Attributes, SpanKind } from '@opentelemetry/api';
import type { RunningActor } from '../../context/flow-context.js';
import type { SeriesSet } from '../../metrics/series/series-set.js';
import { ASK, RECEIVE, type Memory, type Shape } from './shape.js';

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
  /** Successive messages usually have the same type. These are for the last that it has handled. */
  type: string | undefined;
  shape!: Shape;
  /** How a context names the actor meanwhile. */
  running!: RunningActor;
  #askShape: Shape | undefined;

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

  handles(type: string, memory: Memory): void {
    this.shape = RECEIVE.ofType(type, memory);
    this.type = this.shape.type;
    this.running = { path: this.path, type: this.type };
  }

  askShape(type: string, memory: Memory): Shape {
    return this.#askShape?.type === type ? this.#askShape : (this.#askShape = ASK.ofType(type, memory));
  }
}
