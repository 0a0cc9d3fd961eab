/** Hot path: a message in a recorded trace gets one of these in place of a span, and at its end a row in the ring. */
import { DeferredSpan } from './deferred-span.js';
import type { RecordedActor } from './recorded-actor.js';
import type { RecordedTrace, Unfinished } from './recorded-trace.js';
import type { Row } from './ring.js';
import type { Shape } from './shape.js';
import { SpanData } from './span-data.js';

export const MESSAGE_RECORD_BYTES = 320;

/** Records that have ended, linked through `older`. The next messages take them, and so allocate none. */
let spare: MessageRecord | undefined;
let spares = 0;
const MAX_SPARES = 1000;

/** The span that a message's row stands for. */
export function dataOf({ step, parent, began, waited, subject, shape, senderPath }: Row): SpanData {
  const [actor, { kind, type, attributes: further }] = [subject as RecordedActor, shape as Shape];
  const span = actor.kind.spans.messageSpan(kind, actor, type, senderPath, waited);
  const data = new SpanData(step, parent, began, span.name, span.kind);
  data.setAttributes({ ...span.attributes, ...further });
  return data;
}

/** A handler that is running, or an ask that is open. `began` is a reading of `performance.now()`. */
export class MessageRecord implements Row, Unfinished {
  step = 0;
  parent = 0;
  began = NaN;
  waited = NaN;
  subject!: RecordedActor;
  shape!: Shape;
  senderPath: string | undefined;
  older: Unfinished | undefined;
  newer: Unfinished | undefined;
  /** Takes the record's place once anybody wants to write to the message's span, or the trace is kept. */
  span: DeferredSpan | undefined;
  #trace!: RecordedTrace;

  static begin(
    trace: RecordedTrace,
    parent: number,
    subject: RecordedActor,
    shape: Shape,
    senderPath: string | undefined,
    began: number,
    waited: number,
  ): MessageRecord {
    const record = spare ?? new MessageRecord();
    if (spare !== undefined) spares--;
    spare = record.older as MessageRecord | undefined;
    record.#trace = trace;
    record.step = ++trace.spans;
    record.parent = parent;
    record.subject = subject;
    record.shape = shape;
    record.senderPath = senderPath;
    record.began = began;
    record.waited = waited;
    trace.list(record);
    return record;
  }

  toSpan(): DeferredSpan {
    if (this.span !== undefined) return this.span;
    this.span = new DeferredSpan(this.#trace, this.step, dataOf(this));
    this.#trace.replace(this, this.span);
    return this.span;
  }

  setText(key: string, value: string): void {
    if (this.span !== undefined) this.span.setAttribute(key, value);
    else this.shape = this.shape.withAttribute(key, value, this.#trace.ring);
  }

  /** For a record that has no `span`. It must not be used afterwards. */
  end(ended: number): void {
    const trace = this.#trace;
    trace.unlist(this);
    trace.ring.add(trace, this, ended);
    this.#trace = this.subject = undefined!;
    if (spares === MAX_SPARES) return;
    spares++;
    this.older = spare;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    spare = this;
  }
}
