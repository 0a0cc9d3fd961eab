/** Hot path for a sampled span. What `startTelemetry()` does to the spans of every library, before the console or an exporter sees them. */
import type { Attributes } from '@opentelemetry/api';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { MAX_MESSAGE_LENGTH, MAX_STACK_LENGTH } from '../../telemetry/tracing/error-text.js';
import { spanText } from '../../telemetry/tracing/message-text.js';
import { queryWithoutSecrets, withoutSecrets } from '../../telemetry/tracing/redaction.js';
import { useFineClock } from '../../telemetry/tracing/span-clock.js';

function corrected(key: string, text: string): string {
  if (key === 'url.query') return queryWithoutSecrets(text);
  if (key === 'exception.message') return spanText(text, MAX_MESSAGE_LENGTH);
  return key === 'exception.stacktrace' ? spanText(text, MAX_STACK_LENGTH) : withoutSecrets(text);
}

/** Most texts have nothing to redact, and this finds them at one look. */
const MAY_HAVE_SECRET = /[=@]/;

function correctAttributes(attributes: Attributes | undefined): void {
  for (const key in attributes) {
    const value = attributes[key];
    if (typeof value === 'string') {
      if (value.length > MAX_MESSAGE_LENGTH || MAY_HAVE_SECRET.test(value)) attributes[key] = corrected(key, value);
    } else if (Array.isArray(value)) {
      attributes[key] = value.map((item) => (typeof item === 'string' ? corrected(key, item) : item)) as typeof value;
    }
  }
}

/** The SDK ignores changes to a span that has ended, so they are made in its fields. */
function correctTexts(span: ReadableSpan): void {
  (span as { name: string }).name = withoutSecrets(span.name);
  correctAttributes(span.attributes);
  for (const { attributes } of span.events) correctAttributes(attributes);
  for (const { attributes } of span.links) correctAttributes(attributes);
  if (span.status.message !== undefined) span.status.message = spanText(span.status.message);
}

/** It must be the first processor. The console shows spans that are still running, and so needs them corrected `atStart`. */
export function spanCorrections(atStart: boolean): SpanProcessor {
  return {
    onStart(span) {
      useFineClock(span);
      if (atStart) correctTexts(span);
    },
    onEnd: correctTexts,
    forceFlush: () => Promise.resolve(),
    shutdown: () => Promise.resolve(),
  };
}
