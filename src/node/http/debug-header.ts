/** Lets a caller force one request's trace to be sampled. */
import type { IncomingMessage } from 'node:http';
import { createTraceState, trace, type Attributes } from '@opentelemetry/api';
import { SamplingDecision, type Sampler } from '@opentelemetry/sdk-trace-base';
import { performance } from '../../probe/real-time.js';
import type { Settings } from '../../settings/schema/schema.js';
import { RateLimit } from '../../telemetry/tracing/rate-limit.js';
import { DEBUG_STATE } from '../../telemetry/tracing/sdk.js';

const ATTRIBUTE = 'actorscope.debug';
const MAX_VALUE_LENGTH = 256;

/** Jaeger's own header, whose value its users search for under this name. */
const JAEGER_HEADER = 'jaeger-debug-id';

/**
 * Returns a hook that copies a debug header's value to an attribute of the request's server span. Beyond `perSecond`
 * requests a second, the headers are ignored.
 */
export function debugAttributes(names: string[], perSecond: number): (request: IncomingMessage) => Attributes {
  const limit = new RateLimit(perSecond);
  return ({ headers }) => {
    const name = names.find((candidate) => Object.hasOwn(headers, candidate));
    if (name === undefined || !limit.take(performance.now())) return {};
    const value = String(headers[name]).slice(0, MAX_VALUE_LENGTH);
    return name === JAEGER_HEADER ? { [ATTRIBUTE]: value, [JAEGER_HEADER]: value } : { [ATTRIBUTE]: value };
  };
}

export function debugHeaders({ http, propagation }: Settings): string[] {
  return [http.debugHeader?.toLowerCase() ?? [], propagation.includes('jaeger') ? JAEGER_HEADER : []].flat();
}

export function isForced(attributes: Attributes | undefined): boolean {
  return attributes?.[ATTRIBUTE] !== undefined;
}

/** Wraps a sampler so that a span with the debug attribute is always sampled, and its trace state says so. */
export function withDebugOverride(sampler: Sampler): Sampler {
  return {
    shouldSample(context, traceId, name, kind, attributes, links) {
      if (!isForced(attributes)) return sampler.shouldSample(context, traceId, name, kind, attributes, links);
      const state = trace.getSpanContext(context)?.traceState ?? createTraceState();
      return {
        decision: SamplingDecision.RECORD_AND_SAMPLED,
        traceState: state.set(DEBUG_STATE.key, DEBUG_STATE.value),
      };
    },
    toString: () => sampler.toString(),
  };
}
