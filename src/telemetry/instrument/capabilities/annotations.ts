import type { Annotations } from '../../../probe/capabilities/annotations.js';
import { runOf } from '../monitor/actor-monitor.js';

export const annotations: Annotations = {
  hasSpan: (envelope) => runOf(envelope).span !== undefined,

  describe(envelope, attributes) {
    runOf(envelope).span?.setAttributes(attributes);
  },

  unhandled(envelope) {
    const { monitor, span } = runOf(envelope);
    monitor.set?.countUnhandled();
    span?.setAttribute('actor.message.unhandled', true);
  },
};
