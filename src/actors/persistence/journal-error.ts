/** Says why events could not be written or read. The actor fails with it, and recovers from the journal. */
export class JournalError extends Error {
  override readonly name = 'JournalError';

  constructor(
    /**
     * With `conflict`, another actor has written for the same id, and with `fenced`, another node owns this one now. Nothing
     * has been written then. With `storage`, a write may or may not have been made. `unreadable` is for a damaged journal.
     */
    readonly reason: 'conflict' | 'fenced' | 'storage' | 'unreadable',
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}
