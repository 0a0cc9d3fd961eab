import { warnOnce } from '../../diagnostics/faults.js';

/** Hot path. It warns and does not throw, because these calls lie on the way of the application's own messages. */
export function warnOfUnknownKeys(call: string, options: object | undefined, known: readonly string[]): void {
  for (const key in options)
    if (!known.includes(key)) warnOnce(`${call} ignores the option "${key}". It takes ${known.join(', ')}`);
}
