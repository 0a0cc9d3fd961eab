/** A span in a recorded trace. It only notes what it is told, until its trace is kept. From then on it stands for a real span. */
import {
  SpanStatusCode,
  type Attributes,
  type AttributeValue,
  type Exception,
  type Link,
  type Span,
  type SpanContext,
  type SpanStatus,
  type TimeInput,
} from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import type { KeepCause } from '../../context/keep-cause.js';
import { hrTimeAt, isTime, monotonicOf } from '../span-clock.js';
import type { RecordedTrace, Unfinished } from './recorded-trace.js';
import { attributesIn, type SpanData } from './span-data.js';

/** A status below 500 is the caller's mistake, although a client's span counts it as an error. */
function failureOf({ name, pairs, status }: SpanData): KeepCause | undefined {
  const attributes = attributesIn(pairs);
  const code = attributes['http.response.status_code'] ?? attributes['http.status_code'];
  if (typeof code === 'number' && code >= 400)
    return code < 500
      ? undefined
      : { reason: 'http-5xx', source: name, detail: attributes['url.path'], secondary: true };
  const source = `${name} ${String(attributes['error.type'])}`;
  return { reason: 'failure', source, detail: status!.message, secondary: true };
}

/** The attributes that the SDK gives an exception's event. */
function exceptionAttributes(exception: Exception): Attributes {
  if (typeof exception === 'string') return { 'exception.message': exception };
  const { code, name, message, stack } = exception ?? {};
  return {
    'exception.type': code ? String(code) : name || undefined,
    'exception.message': message || undefined,
    'exception.stacktrace': stack || undefined,
  };
}

export class DeferredSpan implements Span, Unfinished {
  /** Whether its duration is no reason to keep the trace. */
  mayTakeLong = false;
  readonly step: number;
  older: Unfinished | undefined;
  newer: Unfinished | undefined;
  readonly #trace: RecordedTrace;
  /** Undefined once the span has ended or been built, because contexts may hold this object for long. */
  #data: SpanData | undefined;
  #built: Span | undefined;
  #ids: SpanContext | undefined;
  #ended = false;
  /** Whether it has no record and will get no span, for lack of room. */
  #lost: boolean;
  /** What it has counted as the memory of an unfinished span, and in which period. */
  #held = 0;
  readonly #period: number;

  constructor(trace: RecordedTrace, step: number, data: SpanData | undefined) {
    this.#trace = trace;
    this.#data = data;
    this.#lost = data === undefined;
    this.step = step;
    this.#period = trace.recorder.unfinished.period;
    this.#changed();
  }

  /** Some libraries read these two fields of the SDK's span. */
  get name(): string {
    return (this.#built as { name?: string } | undefined)?.name ?? this.#data?.name ?? '';
  }

  get attributes(): Attributes {
    return (
      (this.#built as { attributes?: Attributes } | undefined)?.attributes ?? attributesIn(this.#data?.pairs ?? [])
    );
  }

  /** Whether the budget has refused its trace for a failure. */
  get passedOver(): boolean {
    return this.#trace.recorded && this.#trace.passedOverFor === 'failure';
  }

  /** Whether its memory is no longer counted, as it has been unfinished for so long. */
  get forgotten(): boolean {
    return this.#trace.recorder.unfinished.forgets(this.#period);
  }

  get data(): SpanData | undefined {
    return this.#data;
  }

  toSpan(): this {
    return this;
  }

  standFor(built: Span): void {
    this.#built = built;
    this.#data = undefined;
    this.#hold(0);
    // A span processor may have ended it while the spans before it were being built.
    if (this.#ended) built.end(hrTimeAt(performance.now()));
  }

  lose(): void {
    this.#lost = true;
    this.#data = undefined;
    this.#hold(0);
    this.#trace.unlist(this);
  }

  spanContext(): SpanContext {
    return this.#built?.spanContext() ?? (this.#ids ??= this.#trace.idsAt(this.step));
  }

  isRecording(): boolean {
    return !this.#ended;
  }

  setAttribute(key: string, value: AttributeValue): this {
    this.#built?.setAttribute(key, value);
    this.#data?.setAttribute(key, value);
    return this.#changed();
  }

  setAttributes(attributes: Attributes): this {
    this.#built?.setAttributes(attributes);
    this.#data?.setAttributes(attributes);
    return this.#changed();
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    if (this.#ended) return this;
    const attributes = isTime(attributesOrTime) ? undefined : attributesOrTime;
    const at = monotonicOf(time ?? attributesOrTime);
    this.#built?.addEvent(name, attributes, hrTimeAt(at));
    this.#data?.addEvent(name, attributes, at);
    return this.#changed();
  }

  addLink(link: Link): this {
    return this.addLinks([link]);
  }

  addLinks(links: Link[]): this {
    this.#built?.addLinks(links);
    for (const link of links) this.#data?.addLink(link);
    return this.#changed();
  }

  setStatus(status: SpanStatus): this {
    this.#built?.setStatus(status);
    this.#data?.setStatus(status);
    if (this.#lost && !this.#ended && status.code === SpanStatusCode.ERROR)
      this.#trace.keep({ reason: 'failure', detail: status.message, secondary: true }, this.step);
    return this.#changed();
  }

  updateName(name: string): this {
    this.#built?.updateName(name);
    this.#data?.rename(name);
    return this.#changed();
  }

  recordException(exception: Exception, time?: TimeInput): void {
    const attributes = exceptionAttributes(exception);
    if (attributes['exception.type'] ?? attributes['exception.message']) this.addEvent('exception', attributes, time);
  }

  end(time?: TimeInput): void {
    if (this.#ended) return;
    const trace = this.#trace;
    const ended = monotonicOf(time);
    if (this.#data !== undefined) this.#keepIfItMatters(this.#data, ended);
    const data = this.#data;
    this.#ended = true;
    this.#data = undefined;
    this.#hold(0);
    if (!this.#lost) trace.unlist(this);
    if (data === undefined) return this.#built?.end(hrTimeAt(ended));
    trace.ring.add(trace, data, ended);
    trace.ring.charge(data.bytes);
  }

  #keepIfItMatters(data: SpanData, ended: number): void {
    try {
      const failure = data.status?.code === SpanStatusCode.ERROR ? failureOf(data) : undefined;
      if (failure !== undefined) this.#trace.keep(failure, this.step);
      else if (!this.mayTakeLong && ended - data.began > this.#trace.recorder.latency)
        this.#trace.keep(
          { reason: 'slow', source: data.name, detail: attributesIn(data.pairs)['url.path'] },
          this.step,
        );
    } catch (error) {
      fault('tracing', 'a trace could not be kept', error);
    }
  }

  #changed(): this {
    if (this.#data !== undefined) this.#hold(this.#data.bytes);
    return this;
  }

  #hold(bytes: number): void {
    this.#trace.recorder.unfinished.change(this.#period, bytes - this.#held);
    this.#held = bytes;
  }
}
