import type { Context } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import type { Propagation } from '../../../probe/capabilities/propagation.js';
import { FlowContext } from '../../context/flow-context.js';
import { contextIn, headersOf } from '../../context/headers.js';

export const propagation: Propagation = {
  inject(carried) {
    try {
      return carried && headersOf(FlowContext.of(carried as Context));
    } catch (error) {
      return void fault('tracing', 'a context could not be written as headers', error);
    }
  },

  extract: contextIn,
};
