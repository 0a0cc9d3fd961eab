import { show } from '../../diagnostics/show.js';

/**
 * The limit is 50 characters, because PostgreSQL cuts a name at 63 bytes and index names add a suffix to the table's.
 */
export function checkIdentifier(what: string, name: unknown): void {
  if (typeof name === 'string' && /^[a-z_][\w-]{0,49}$/i.test(name)) return;
  throw new TypeError(
    `${what} must be 1 to 50 letters, digits, "_" and "-" that begin with a letter, not ${show(name)}.`,
  );
}
