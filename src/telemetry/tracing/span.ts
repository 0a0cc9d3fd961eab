/** Spans that the application makes by hand. */
import {
  context,
  INVALID_SPAN_CONTEXT,
  trace,
  type Attributes,
  type Link,
  type Span,
  type SpanKind,
} from '@opentelemetry/api';
import { fault, warn } from '../../diagnostics/faults.js';
import { whenEnded } from '../../diagnostics/outcome.js';
import { current, ensureContextManager, registeredManager, runIn } from '../context/active.js';
import type { FlowContext } from '../context/flow-context.js';
import { Flow, MAX_TOKEN_LENGTH } from '../context/flow.js';
import { extended, toActivate } from '../context/loan.js';
import { noteThrownIn } from '../context/thrown.js';
import { BUILT_IN } from '../metrics/built-in.js';
import type { Tags } from '../metrics/custom/custom.js';
import { registry } from '../metrics/registry.js';
import { ambientRules } from './ambient.js';
import { endSpan, markFailed } from './ending.js';
import { newSpan } from './rules.js';

/** The options of `span()`. */
export interface SpanOptions {
  /** `INTERNAL` by default. */
  kind?: SpanKind | undefined;
  attributes?: Attributes | undefined;
  links?: Link[] | undefined;
  /** Labels for `span_processing_duration_seconds`, also set as attributes. Each distinct value adds a series. */
  metricTags?: Tags | undefined;
}

/** The options of `withNewTrace()`. */
export interface NewTraceOptions extends SpanOptions {
  /** The flow's token, such as a request id, of up to 256 characters. The default is the id of the new trace. */
  token?: string | undefined;
}

/** Given to callers when there is no span, so that they need no check. Writing to it does nothing. */
const NO_SPAN = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

function checkCall(caller: string, name: unknown, fn: unknown): void {
  if (typeof name !== 'string' || typeof fn !== 'function') {
    throw new TypeError(`${caller}() takes a name and a function, not ${typeof name} and ${typeof fn}.`);
  }
  ensureContextManager();
}

function run<Result>(from: FlowContext, name: string, fn: (span: Span) => Result, options: SpanOptions): Result {
  const rules = ambientRules();
  const began = rules.clock.now();
  const outer = rules.limit(from, began).inFlow();
  const metricTags = new Map<string, unknown>(Object.entries(options.metricTags ?? {}));
  let started = outer;
  if (outer.trace === undefined ? rules.canBegin(outer) : rules.enabled && outer.traced) {
    const { kind, links, attributes } = options;
    const given = {
      kind,
      links,
      attributes: options.metricTags ? { ...attributes, ...options.metricTags } : attributes,
    };
    started =
      outer.traced || rules.admitsSpan(outer, name)
        ? rules.start(outer, name, given, began)
        : rules.startUnsampled(outer, name, given, began);
  }
  const own = newSpan(outer, started);
  let open = true;
  const inner = started.inActor(
    started.actor,
    extended(started.loan, () => open),
  );
  inner.metricTags = metricTags;

  return whenEnded(
    () => runIn(toActivate(inner), fn, own ?? NO_SPAN),
    (failed, error) => {
      open = false;
      const ended = rules.clock.now();
      if (failed) {
        markFailed(own, error);
        noteThrownIn(inner, error);
      }
      endSpan(own);
      if (!registry.process.timesSpan(name)) return;
      const fixed = { operation: name, error: String(failed) };
      const seconds = (ended - began) / 1000;
      registry.process.record(BUILT_IN.spanDuration, seconds, fixed, metricTags, started.sampled ? own : undefined);
    },
  );
}

/**
 * Runs `fn` in a child of the active span. The span ends when `fn` returns, or when its promise settles, and is marked
 * as failed if `fn` throws or rejects. The duration is recorded as a metric whether the trace is sampled or not.
 */
export function span<Result>(name: string, fn: (span: Span) => Result, options: SpanOptions = {}): Result {
  checkCall('span', name, fn);
  return run(current(), name, fn, options);
}

/** Like `span`, but begins a new flow with its own trace and token. The MDC fields are kept. */
export function withNewTrace<Result>(name: string, fn: (span: Span) => Result, options: NewTraceOptions = {}): Result {
  checkCall('withNewTrace', name, fn);
  const token: unknown = options.token;
  const usable =
    typeof token === 'string' && token !== '' ? token : typeof token === 'number' ? String(token) : undefined;
  if (usable === undefined ? token !== undefined && token !== null && token !== '' : usable.length > MAX_TOKEN_LENGTH) {
    fault(
      'tracing',
      `a token is a string of up to ${MAX_TOKEN_LENGTH} characters; a longer one is cut, and any other ignored`,
    );
  }
  const fresh = current().outsideTrace(undefined);
  fresh.flow = new Flow(usable);
  fresh.stopwatches = undefined;
  // A constructor or hook runs in a borrowed context that expires. A flow that it begins must not expire, so the loan
  // is removed here, together with the MDC fields that came with the loan.
  fresh.base = fresh.loan?.afterwards.base ?? fresh.base;
  fresh.loan = undefined;
  return run(fresh, name, fn, options);
}

/** The active span. If there is none, or the trace is neither sampled nor recorded, the result is a span that records nothing. */
export function currentSpan(): Span {
  return trace.getSpan((registeredManager() ?? context).active()) ?? NO_SPAN;
}

/** Adds a label to the metric of the enclosing `span()` or `@traced` call, and an attribute to the active span. */
export function tagMetric(key: string, value: string | number | boolean): void {
  const { metricTags, span: active } = current();
  if (metricTags === undefined)
    warn(
      'tagMetric() was called outside span() and @traced, so its tag is on no metric. A tag does not follow a message',
    );
  metricTags?.set(key, value);
  active?.setAttribute(key, value);
}
