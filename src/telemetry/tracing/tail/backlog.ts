/**
 * Hot path. A message that waits in a recorded trace keeps its step and that trace alive, which no ring can let go of. So
 * past a limit on the messages that wait in the process, further ones are cut off from their traces.
 */

/** What a waiting message keeps alive beyond what it would without tail sampling, if it is alone in its flow. */
export const WAITING_BYTES = 140;
/** A mailbox up to this size is cut only if such mailboxes pass the limit by themselves, so that healthy actors are spared. */
const SHALLOW = 1000;

class Backlog {
  messages = 0;
  #inShallowParts = 0;

  mailboxChanged(from: number, to: number): void {
    this.messages += to - from;
    this.#inShallowParts += Math.min(to, SHALLOW) - Math.min(from, SHALLOW);
  }

  /** For a message that finds `size` others in its mailbox. */
  isPast(limit: number, size: number): boolean {
    return (size < SHALLOW ? this.#inShallowParts : this.messages) > limit;
  }
}

export const backlog = new Backlog();
