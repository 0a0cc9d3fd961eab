import type { Attributes, Context, Link, SamplingResult, SpanKind } from '@opentelemetry/api';

/** OpenTelemetry's sampler. It is declared here so that it fits every version of the SDK, and needs none installed. */
export interface Sampler {
  shouldSample(
    context: Context,
    traceId: string,
    spanName: string,
    spanKind: SpanKind,
    attributes: Attributes,
    links: Link[],
  ): SamplingResult;
  toString(): string;
}
