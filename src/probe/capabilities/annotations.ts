import type { Envelope } from '../envelope.js';

/** For a runtime that has more to say about a running message than that it runs. */
export interface Annotations {
  /** Whether the message has a span. Ask first, so that no attributes are built in vain. */
  hasSpan(envelope: Envelope): boolean;
  describe(envelope: Envelope, attributes: Record<string, string>): void;
  /** The actor has no handler for the message. */
  unhandled(envelope: Envelope): void;
}
