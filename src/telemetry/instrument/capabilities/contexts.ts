/** The two steps that every span outside a handler takes. */
import type { Context, Span } from '@opentelemetry/api';
import type { Carried } from '../../../probe/envelope.js';
import { FlowContext } from '../../context/flow-context.js';
import type { SystemState } from '../monitor/system-state.js';

/** A carried context as its receiver gets it, with the limits of a trace applied. */
export function restored({ setup }: SystemState, carried: Carried, now: number): FlowContext {
  return setup.rules.limit(FlowContext.of(carried as Context | undefined).forReceiver, now);
}

/** The span that was started between `outer` and `inner`, if any was. */
export function newSpan(outer: FlowContext, inner: FlowContext): Span | undefined {
  return inner.span === outer.span ? undefined : inner.span;
}
