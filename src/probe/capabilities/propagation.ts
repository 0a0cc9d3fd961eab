import type { Carried } from '../envelope.js';

/** A context as text, for another process or a later one. */
export type Headers = Readonly<Record<string, string>>;

/** For a runtime whose messages leave the process, over a network or through a store. */
export interface Propagation {
  /** Undefined for a context in which there is nothing to pass on. */
  inject(carried: Carried): Headers | undefined;
  /** Takes any value, and leaves out what it cannot read. */
  extract(headers: unknown): Carried;
}
