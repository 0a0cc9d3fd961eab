/** Writes to spans. A span processor is the application's code, so any call on a span may throw. */
import { SpanStatusCode, type Attributes, type Span } from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import { errorText } from './error-text.js';

export function markFailed(span: Span | undefined, error: unknown): void {
  try {
    if (span?.isRecording() !== true) return;
    const text = errorText(error);
    const { name, message } = text;
    // In a storm of failures, stack traces that nobody will see would take much of the time and most of the records' room.
    const stack = (span as { passedOver?: boolean }).passedOver === true ? undefined : text.stack();
    span.setAttribute('error.type', name);
    span.setStatus({ code: SpanStatusCode.ERROR, ...(message !== undefined && { message }) });
    span.recordException({ name, ...(message !== undefined && { message }), ...(stack !== undefined && { stack }) });
  } catch (cause) {
    fault('tracing', 'a failure could not be recorded on its span', cause);
  }
}

export function addEvent(span: Span | undefined, name: string, attributes: Attributes): void {
  try {
    if (span?.isRecording() === true) span.addEvent(name, attributes);
  } catch (error) {
    fault('tracing', 'an event could not be added to a span', error);
  }
}

export function endSpan(span: Span | undefined): void {
  try {
    span?.end();
  } catch (error) {
    fault('tracing', 'a span could not be ended', error);
  }
}
