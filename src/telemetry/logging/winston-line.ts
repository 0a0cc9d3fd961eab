/** A log line as winston passes it from a logger through its formats to its transports. */

/** winston keeps these under global symbols, so we need not import it. */
export const LEVEL = Symbol.for('level');
export const FINAL_TEXT = Symbol.for('message');
export const FORMAT_ARGUMENTS = Symbol.for('splat');
/** Marks a line that was given its flow's fields when it was written. */
export const HAS_FLOW = Symbol('actorscope.has-flow');

export type WinstonLine = Record<string | symbol, unknown>;

/** Keys that winston or its own formats act on. A line whose `exception` is true, for one, skips ordinary transports. */
export const WINSTON_KEYS: ReadonlySet<string> = new Set(['message', 'splat', 'exception', 'stack', 'timestamp']);
