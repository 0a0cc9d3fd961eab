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

/** What the records of many actors have in common. */
interface ActorKind {
  readonly spans: MessageSpans;
  readonly className: string;
  readonly group: string;
  readonly series: WeakRef<SeriesSet> | undefined;
}

/** By series set, of which most have one kind of actor. */
const kinds = new WeakMap<object, ActorKind>();

export function kindOf(spans: MessageSpans, className: string, group: string, series: ActorKind['series']): ActorKind {
  const last = kinds.get(series ?? spans);
  if (last?.spans === spans && last.className === className && last.group === group) return last;
  const kind = { spans, className, group, series };
  kinds.set(series ?? spans, kind);
  return kind;
}

/** An actor with the type of a message. It is how a context names the actor, so it never changes. */
interface Handling extends RunningActor {
  readonly shape: Shape;
}

/** An actor as its records know it. It leads back neither to the actor nor to its system, so both can be collected. */
export class RecordedActor implements ActorNames, Handling {
  /** For the last type that it has handled, as successive messages usually have the same. For its first, it is itself. */
  handling: Handling | undefined;
  shape!: Shape;
  #askShape: Shape | undefined;

  constructor(
    readonly path: string,
    readonly kind: ActorKind,
    memory: Memory,
  ) {
    memory.charge(ACTOR_BYTES + 2 * path.length);
  }

  get className(): string {
    return this.kind.className;
  }

  get group(): string {
    return this.kind.group;
  }

  get type(): string {
    return this.shape.type;
  }

  handles(type: string, memory: Memory): void {
    const shape = RECEIVE.ofType(type, memory);
    this.shape ??= shape;
    this.handling = shape === this.shape ? this : { path: this.path, type: shape.type, shape };
  }

  askShape(type: string, memory: Memory): Shape {
    return this.#askShape?.type === type ? this.#askShape : (this.#askShape = ASK.ofType(type, memory));
  }
}
