/** Samplers decide at the root of a trace. Every other span follows its parent. */
import {
  isSpanContextValid,
  SamplingDecision,
  trace,
  TraceFlags,
  type Context,
  type SamplingResult,
} from '@opentelemetry/api';
import { TraceIdRatioBasedSampler } from '@opentelemetry/sdk-trace-base';
import { performance } from '../../probe/real-time.js';
import type { Settings } from '../../settings/schema/schema.js';
import { PEER_KEY } from '../../telemetry/context/keys.js';
import { RateLimit } from '../../telemetry/tracing/rate-limit.js';
import { ADMITTED, type EarlySampler } from '../../telemetry/tracing/sdk.js';
import { SharedBudget } from '../../telemetry/tracing/shared-budget.js';
import type { Sampler } from './sampler.js';

/** The options that every sampler takes. */
export interface SamplerOptions {
  /** Whether to follow the sampling decision of a remote caller. True by default. */
  followRemoteParent?: boolean | undefined;
}

/** The options of the samplers that take a number of traces a second. */
export interface BudgetSamplerOptions extends SamplerOptions {
  /** A clock that reads milliseconds, for tests. */
  clock?: { now(): number } | undefined;
}

const SAMPLED: SamplingResult = { decision: SamplingDecision.RECORD_AND_SAMPLED };
const UNSAMPLED: SamplingResult = { decision: SamplingDecision.NOT_RECORD };

export class RootSampler implements Sampler, EarlySampler {
  constructor(
    private readonly description: string,
    private readonly options: SamplerOptions,
    /** Decides whether to sample a new trace. `traceId` is undefined if the root span has not been built yet. */
    readonly admits: (operation: string, realTime?: number, traceId?: string) => boolean,
  ) {}

  shouldSample(context: Context, traceId: string, name: string): SamplingResult {
    const parent = trace.getSpanContext(context);
    if (
      parent !== undefined &&
      isSpanContextValid(parent) &&
      (parent.isRemote !== true || this.options.followRemoteParent !== false || context.getValue(PEER_KEY) === parent)
    ) {
      return (parent.traceFlags & TraceFlags.SAMPLED) === 0 ? UNSAMPLED : SAMPLED;
    }
    return context.getValue(ADMITTED) === true || this.admits(name, undefined, traceId) ? SAMPLED : UNSAMPLED;
  }

  toString(): string {
    return this.description;
  }
}

function check(what: string, value: number, max: number): void {
  if (typeof value === 'number' && value >= 0 && value <= max) return;
  throw new RangeError(`${what} must be a number from 0 to ${max}, not ${String(value)}.`);
}

/** Samples every trace that begins here. */
export function alwaysSampler(options: SamplerOptions = {}): Sampler {
  return new RootSampler('always', options, () => true);
}

/** Samples no trace that begins here. */
export function neverSampler(options: SamplerOptions = {}): Sampler {
  return new RootSampler('never', options, () => false);
}

/** Samples a share of the traces, from 0 to 1. */
export function probabilisticSampler(probability: number, options: SamplerOptions = {}): Sampler {
  check('The probability', probability, 1);
  const byId = new TraceIdRatioBasedSampler(probability);
  return new RootSampler(`probabilistic(${probability})`, options, (_, __, traceId) =>
    traceId === undefined
      ? Math.random() < probability
      : Number(byId.shouldSample(undefined, traceId).decision) === Number(SAMPLED.decision),
  );
}

/** Samples traces as they come, up to a rate. A burst may use one second's budget at once. */
export function rateLimitingSampler(tracesPerSecond: number, options: BudgetSamplerOptions = {}): Sampler {
  check('tracesPerSecond', tracesPerSecond, 1e9);
  const { clock } = options;
  const limit = new RateLimit(tracesPerSecond);
  return new RootSampler(`rate-limiting(${tracesPerSecond})`, options, (_, realTime) =>
    limit.take(clock?.now() ?? realTime ?? performance.now()),
  );
}

/** Shares a rate between the names of root spans, so that frequent operations do not crowd out rare ones. */
export function adaptiveSampler(tracesPerSecond: number, options: BudgetSamplerOptions = {}): Sampler {
  check('tracesPerSecond', tracesPerSecond, 1e9);
  const { clock } = options;
  const budget = new SharedBudget(tracesPerSecond);
  return new RootSampler(`adaptive(${tracesPerSecond})`, options, (operation, realTime) =>
    budget.takeFor(operation, clock?.now() ?? realTime ?? performance.now()),
  );
}

export function samplerFor({
  type,
  tracesPerSecond,
  probability,
  followRemoteParent,
}: Settings['sampler']): RootSampler {
  const options = { followRemoteParent };
  const factories = {
    always: () => alwaysSampler(options),
    never: () => neverSampler(options),
    probabilistic: () => probabilisticSampler(probability, options),
    'rate-limiting': () => rateLimitingSampler(tracesPerSecond, options),
    adaptive: () => adaptiveSampler(tracesPerSecond, options),
  };
  return factories[type]() as RootSampler;
}
