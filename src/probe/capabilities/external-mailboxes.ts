import type { ObservedActor } from '../observed.js';

/** For a runtime whose messages wait elsewhere, such as in a broker. It calls no `enqueued` for those. */
export interface ExternalMailboxes {
  /** The actor's `mailboxSize` has been read anew. */
  sizeRead(actor: ObservedActor): void;
}
