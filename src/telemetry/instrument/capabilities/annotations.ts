import type { Annotations } from '../../../probe/capabilities/annotations.js';
import { runOf } from '../monitor/actor-monitor.js';

export const annotations: Annotations = {
  hasSpan: (envelope) => (runOf(envelope).span ?? runOf(envelope).record) !== undefined,

  describe(envelope, attributes) {
    const { span, record } = runOf(envelope);
    if (record === undefined) span?.setAttributes(attributes);
    else for (const key in attributes) record.setText(key, attributes[key]!);
  },

  unhandled(envelope) {
    const run = runOf(envelope);
    run.monitor.set?.countUnhandled();
    run.spanToWrite?.setAttribute('actor.message.unhandled', true);
  },
};
