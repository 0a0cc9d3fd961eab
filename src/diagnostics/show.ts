import { inspect } from 'node:util';

/** Formats any value briefly, for use in an error's message. */
export function show(value: unknown): string {
  return inspect(value, { depth: 0, maxStringLength: 60, breakLength: Infinity });
}
