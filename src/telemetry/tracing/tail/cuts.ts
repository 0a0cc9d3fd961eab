/** The two ways in which a flow leaves a recorded trace early. Each is a `link` that stands for no span. */
import { INVALID_SPAN_CONTEXT, type SpanContext } from '@opentelemetry/api';
import type { FlowContext } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import { backlog } from './backlog.js';
import type { RecordedTrace } from './recorded-trace.js';

/** The trace has reached `max-spans-per-trace`. */
export const OUTGROWN: SpanContext = { ...INVALID_SPAN_CONTEXT };
/** Too many messages were waiting. */
export const CUT: SpanContext = { ...INVALID_SPAN_CONTEXT };

/** Each message of a flow that has outgrown its trace may begin a new one, so it holds more, and has less to lose. */
const LONG_FLOW_SHARE = 1 / 8;

/**
 * The next trace of such a flow is not offered to the sampler, whose budget a busy flow would use up. The flow is offered
 * once in `max-trace-age`, as any unsampled flow is.
 */
export function staysUnsampled({ link }: FlowContext): boolean {
  return link === OUTGROWN || link === CUT;
}

/** The context with which a message waits behind `size` others. */
export function contextToWaitWith(context: FlowContext | StepContext, size: number): FlowContext | StepContext {
  const trace = context.trace as RecordedTrace | undefined;
  if (trace?.recorded !== true) return context;
  const { maxWaiting } = trace.recorder;
  if (!backlog.isPast(maxWaiting * LONG_FLOW_SHARE, size)) return context;
  const known = context instanceof StepContext ? context.inherited : context;
  if (known?.flow!.outgrownAt === undefined && !backlog.isPast(maxWaiting, size)) return context;
  const shared = context instanceof StepContext ? context.shared : context.forReceiver;
  const flow = shared.flow!;
  // The message counts as a span that is lost, should the trace that it leaves be kept.
  trace.spans++;
  flow.fixToken();
  const last = flow.cutContext as FlowContext | undefined;
  const fits = last?.base === shared.base && last.stopwatches === shared.stopwatches;
  return fits ? last : (flow.cutContext = shared.outsideTrace(CUT));
}
