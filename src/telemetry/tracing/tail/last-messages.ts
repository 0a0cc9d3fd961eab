import { SpanKind } from '@opentelemetry/api';
import { MAX_LAST_MESSAGES, type HandledMessage, type Trace } from '../../context/flow.js';
import { dataOf } from './message-record.js';
import { RecordedTrace } from './recorded-trace.js';
import { attributesIn, SpanData } from './span-data.js';

/** Other records than those of handlers lie between them, so more are read than are wanted. */
const ROWS = 5 * MAX_LAST_MESSAGES;

/** The latest messages whose handlers have begun in a recorded trace, oldest first. */
export function lastRecordedMessages(trace: Trace | undefined): HandledMessage[] {
  if (!(trace instanceof RecordedTrace) || !trace.recorded) return [];
  const spans = trace.ring
    .read(trace, ROWS)
    .map((row) => (row.subject instanceof SpanData ? row.subject : dataOf(row)));
  for (const span of trace.unfinishedSpans()) spans.push(span.data!);
  return spans
    .filter(({ kind, tracer }) => kind === SpanKind.CONSUMER && tracer === undefined)
    .sort((one, other) => one.step - other.step)
    .flatMap(({ pairs }) => {
      const { 'actor.path': path, 'actor.message.type': type } = attributesIn(pairs);
      return typeof path === 'string' && typeof type === 'string' ? { path, type } : [];
    })
    .slice(-MAX_LAST_MESSAGES);
}
