import { SpanKind, SpanStatusCode, type Attributes } from '@opentelemetry/api';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';

/** A span that has ended, as plain data. */
export interface RecordedSpan {
  readonly name: string;
  readonly kind: keyof typeof SpanKind;
  readonly traceId: string;
  readonly spanId: string;
  readonly parentSpanId: string | undefined;
  readonly failed: boolean;
  readonly attributes: Attributes;
  readonly events: readonly { readonly name: string; readonly attributes: Attributes }[];
  readonly links: readonly { readonly traceId: string; readonly spanId: string }[];
}

/** @internal */
export function recorded(span: ReadableSpan): RecordedSpan {
  const { traceId, spanId } = span.spanContext();
  return {
    name: span.name,
    kind: SpanKind[span.kind] as RecordedSpan['kind'],
    traceId,
    spanId,
    parentSpanId: span.parentSpanContext?.spanId,
    failed: span.status.code === SpanStatusCode.ERROR,
    attributes: span.attributes,
    events: span.events.map(({ name, attributes = {} }) => ({ name, attributes })),
    links: span.links.map(({ context }) => ({ traceId: context.traceId, spanId: context.spanId })),
  };
}

/** One line for each span, indented under its parent. A span whose parent is not in `spans` is shown as a root. */
export function treeOf(spans: readonly RecordedSpan[]): string[] {
  const children = new Map<string | undefined, RecordedSpan[]>([
    [undefined, []],
    ...spans.map(({ spanId }): [string, RecordedSpan[]] => [spanId, []]),
  ]);
  for (const span of spans) (children.get(span.parentSpanId) ?? children.get(undefined)!).push(span);
  const lines: string[] = [];
  const pending = children
    .get(undefined)!
    .map((span) => ({ span, indent: '' }))
    .reverse();
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    lines.push(next.indent + next.span.name);
    for (const span of children.get(next.span.spanId)!.toReversed()) pending.push({ span, indent: `${next.indent}  ` });
  }
  return lines;
}
