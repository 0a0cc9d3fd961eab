/** Hot path. Gives other libraries' spans, and those that an application starts by hand, a part in tail sampling. */
import {
  context as contextApi,
  isSpanContextValid,
  trace as api,
  type Context,
  type Span,
  type SpanOptions,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import { isTracingSuppressed } from '@opentelemetry/core';
import type { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { FlowContext } from '../../telemetry/context/flow-context.js';
import { ADMITTED, OUR_TRACER, type EarlySampler } from '../../telemetry/tracing/sdk.js';
import type { RecordedTrace } from '../../telemetry/tracing/tail/recorded-trace.js';
import { activeRecorder } from '../../telemetry/tracing/tail/recording.js';
import { startDeferred } from '../../telemetry/tracing/tail/start-deferred.js';
import { isForced } from '../http/debug-header.js';

/** Starts a deferred span wherever the SDK's tracer would start one that records nothing. */
class RecordingTracer implements Tracer {
  constructor(
    private readonly sdk: Tracer,
    private readonly sampler: EarlySampler,
  ) {}

  startSpan(name: string, options: SpanOptions = {}, context = contextApi.active()): Span {
    const { sdk } = this;
    const recorder = activeRecorder();
    if (recorder === undefined || isForced(options.attributes) || isTracingSuppressed(context))
      return sdk.startSpan(name, options, context);
    const given = FlowContext.of(options.root === true ? undefined : context);
    const outer = given.loan?.term.over === true ? given.loan.afterwards : given;
    const parent = outer.ids;
    // The SDK is not asked about a root: it takes longer to refuse a span than we take to record one.
    if (parent === undefined) {
      if (this.sampler.admits(name)) return sdk.startSpan(name, options, context.setValue(ADMITTED, true));
      return startDeferred(recorder.newTrace(), 0, name, options, sdk);
    }
    if (outer.recorded && !outer.atRemoteSpan)
      return startDeferred(outer.trace as RecordedTrace, outer.step, name, options, sdk);

    // Whether to follow a remote parent is the sampler's decision. The flow's context knows if the trace has been kept.
    const span = sdk.startSpan(name, options, outer);
    if (span.isRecording() || parent.isRemote !== true || !isSpanContextValid(span.spanContext())) return span;
    const trace = outer.recorded ? (outer.trace as RecordedTrace) : recorder.newTrace(parent.traceId, parent);
    return startDeferred(trace, 0, name, options, sdk);
  }

  startActiveSpan<Work extends (span: Span) => unknown>(name: string, ...rest: unknown[]): ReturnType<Work> {
    const count = Math.min(rest.length, 3);
    if (count === 0) return undefined as ReturnType<Work>;
    const work = rest[count - 1] as (span: Span) => ReturnType<Work>;
    const [options, given] = rest.slice(0, count - 1) as [SpanOptions?, Context?];
    const context = given ?? contextApi.active();
    const span = this.startSpan(name, options, context);
    return contextApi.with(api.setSpan(context, span), work, undefined, span);
  }
}

/** An application may reach the provider's other methods through `getDelegate()`. */
export function recordingProvider(provider: BasicTracerProvider, sampler: EarlySampler): TracerProvider {
  const getSdkTracer = provider.getTracer.bind(provider);
  const tracers = new WeakMap<Tracer, Tracer>();
  provider.getTracer = (name, version, options) => {
    const sdk = getSdkTracer(name, version, options);
    // `TraceRules` defers our own spans by itself.
    if (name === OUR_TRACER) return sdk;
    if (!tracers.has(sdk)) tracers.set(sdk, new RecordingTracer(sdk, sampler));
    return tracers.get(sdk)!;
  };
  return provider;
}
