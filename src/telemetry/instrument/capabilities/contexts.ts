import type { Context } from '@opentelemetry/api';
import type { Carried } from '../../../probe/envelope.js';
import { FlowContext } from '../../context/flow-context.js';
import type { SystemState } from '../monitor/system-state.js';

/** A carried context as its receiver gets it, with the limits of a trace applied. */
export function restored({ setup }: SystemState, carried: Carried, now: number): FlowContext {
  return setup.rules.limit(FlowContext.of(carried as Context | undefined).forReceiver, now);
}
