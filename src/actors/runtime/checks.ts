/** Checks on what callers pass to the runtime. Options and numbers may be `undefined`, which stands for the default. */
import { show } from '../../diagnostics/show.js';

export function checkKeys(where: string, options: unknown, known: readonly string[]): void {
  if (options === undefined) return;
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`${where} takes an object of options, not ${show(options)}.`);
  }
  for (const key in options) {
    if (!known.includes(key)) throw new TypeError(`${where} has no option "${key}". It takes ${known.join(', ')}.`);
  }
}

interface Range {
  least: number;
  most?: number;
  whole?: boolean;
  infinite?: boolean;
}

export function checkNumber(what: string, value: unknown, range: Range): void {
  if (value === undefined || (value === Infinity && range.infinite === true)) return;
  const { least, most = Number.MAX_SAFE_INTEGER, whole = false } = range;
  if (typeof value === 'number' && value >= least && value <= most && (!whole || Number.isInteger(value))) return;
  const bounds = range.most === undefined ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new RangeError(`${what} must be a ${whole ? 'whole ' : ''}number ${bounds}, not ${show(value)}.`);
}

const MAX_NAME_LENGTH = 1024;

export function checkName(what: string, name: unknown): void {
  if (typeof name !== 'string' || name === '' || name.length > MAX_NAME_LENGTH) {
    throw new TypeError(`${what} must be a string of length 1 to ${MAX_NAME_LENGTH}, not ${show(name)}.`);
  }
  if (name.includes('/') || name.startsWith('$')) {
    throw new TypeError(`${what} may not hold "/" or begin with "$": pass ${show(name)} through encodeURIComponent.`);
  }
}

export const MAX_ID_LENGTH = 256;

export function isEntityId(id: unknown): id is string {
  return typeof id === 'string' && id !== '' && id.length <= MAX_ID_LENGTH && id.isWellFormed();
}
