export type Direction = 'in' | 'out';
export type Refusal = 'too-large' | 'unserializable' | 'malformed' | 'newer-version';

/** For a runtime that sends messages between the nodes of a cluster. */
export interface Remoting {
  /** A message has gone to another node, or come from one. `duration` is the time that its serializer took. */
  transferred(direction: Direction, bytes: number, duration: number): void;
  refused(direction: Direction, reason: Refusal): void;
  /** Another node keeps a trace. Takes any value, and ignores what it cannot read. */
  keptElsewhere?(notice: unknown): void;
}
