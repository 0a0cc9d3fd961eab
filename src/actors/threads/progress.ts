/**
 * Hot path. How far an actor on a worker thread has got, in shared memory. So the main thread can limit and gauge its
 * mailbox while the worker is blocked, and knows after a crash which messages had not begun.
 */

/** The serial number of the last message that the actor has taken, of those that its stand-in has sent. */
export const TAKEN = 0;
/** How many messages from the actor's own thread wait. */
export const OTHERS_WAITING = 1;
/** 1 while a handler runs. */
export const HANDLING = 2;

export function sharedIntegers(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT));
}

export function newProgress(): Int32Array {
  return sharedIntegers(HANDLING + 1);
}
