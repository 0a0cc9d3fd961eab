/** The kinds of value that a setting takes, and the ways in which people write them. */
import { inspect } from 'node:util';
import { parsePattern } from '../patterns/pattern.js';
import { isJavaName, type PatternTarget } from '../patterns/spellings.js';

export type JsonSchema = Record<string, unknown>;

export interface ValueKind<Input, Output> {
  /** Throws an error that says what is expected. */
  readonly parse: (value: unknown) => Output;
  /** The value's JSON Schema. It is undefined for a value that can only be given in code. */
  readonly json: JsonSchema | undefined;
  readonly list?: boolean;
  /** For a list: the items that `+=` adds to, where the default is an empty list that stands for them. */
  readonly impliedItems?: readonly unknown[];
  /** For a pattern, or a list of them: what it is matched against. */
  readonly target?: PatternTarget | undefined;
  /** For a host: the port that is written with it, which counts as the setting `port` beside it. */
  readonly portIn?: (value: unknown) => number | undefined;
  /** What to warn of, for a value that is accepted but does not do all that it says. */
  readonly doubt?: (value: unknown) => string | undefined;
  /** This property is never set. It only carries the type that code may pass. */
  readonly input?: Input;
}

export function expected(what: string, value: unknown): Error {
  return new Error(
    `Expected ${what}, not ${inspect(value, { depth: 0, maxStringLength: 60, breakLength: Infinity }).replace('[Object: null prototype] ', '')}.`,
  );
}

function word(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'boolean' ? String(value).trim().toLowerCase() : undefined;
}

function asBoolean(value: unknown): boolean | undefined {
  const text = typeof value === 'number' ? String(value) : (word(value) ?? '');
  if (['on', 'true', 'yes', '1'].includes(text)) return true;
  return ['off', 'false', 'no', '0'].includes(text) ? false : undefined;
}

export const flag: ValueKind<boolean, boolean> = {
  json: { anyOf: [{ type: 'boolean' }, { enum: ['on', 'off'] }] },
  parse(value) {
    const isOn = asBoolean(value);
    if (isOn === undefined) throw expected('on or off', value);
    return isOn;
  },
};

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/;

export function number(min: number, max: number, type: 'integer' | 'number' = 'integer'): ValueKind<number, number> {
  return {
    json: { type, minimum: min, maximum: max },
    parse(value) {
      const text = word(value);
      const parsed = text !== undefined && NUMBER.exec(text)?.[0] === text ? Number(text) : value;
      const inRange = typeof parsed === 'number' && parsed >= min && parsed <= max;
      if (inRange && (type === 'number' || Number.isInteger(parsed))) return parsed;
      throw expected(`a ${type === 'integer' ? 'whole ' : ''}number from ${min} to ${max}`, value);
    },
  };
}

const DAY = 86_400_000;
const UNITS: readonly [RegExp, number][] = [
  [/^(ns|nanos?|nanoseconds?)$/, 1e-6],
  [/^([uµμ]s|micros?|microseconds?)$/, 1e-3],
  [/^(|ms|millis?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, DAY],
];

/** A duration such as `5s`, which is parsed to milliseconds. */
export function duration(min: number, max = 24 * DAY): ValueKind<number | string, number> {
  return {
    json: { anyOf: [{ type: 'number', minimum: min, maximum: max }, { type: 'string' }] },
    parse(value) {
      const text = typeof value === 'number' ? String(value) : (word(value) ?? '');
      const amount = NUMBER.exec(text)?.[0] ?? 'NaN';
      const unit = UNITS.find(([names]) => names.test(text.slice(amount.length).trim()))?.[1] ?? NaN;
      // Rounded, so that 1.1s is 1100 and not 1100.0000000000002.
      const ms = Number((Number(amount) * unit).toPrecision(15));
      if (ms >= min && ms <= max) return ms;
      throw expected(`a duration from ${min} ms to ${max / DAY} days, such as 500ms, 5s or 2 minutes`, value);
    },
  };
}

const SIZE_UNIT = /^(?:b|bytes?|(?<prefix>[kmg])(?<binary>i)?b?|(?<word>kilo|mega|giga|kibi|mebi|gibi)bytes?)?$/;

/** As in HOCON, `kB` and `kilobyte` are 1,000 bytes, while `K`, `KiB` and `kibibyte` are 1,024. */
function bytesIn(unit: string): number {
  const groups = SIZE_UNIT.exec(unit)?.groups;
  if (groups === undefined) return NaN;
  const { prefix, binary, word: name } = groups;
  const base = binary !== undefined || unit.length === 1 || name?.endsWith('bi') === true ? 1024 : 1000;
  return base ** ('kmg'.indexOf((prefix ?? name ?? '-')[0]!) + 1);
}

/** An amount of memory such as `32MB`, which is parsed to bytes. */
export function memorySize(min: number, max: number): ValueKind<number | string, number> {
  return {
    json: { anyOf: [{ type: 'number', minimum: min, maximum: max }, { type: 'string' }] },
    parse(value) {
      const text = typeof value === 'number' ? String(value) : (word(value) ?? '');
      const amount = NUMBER.exec(text)?.[0] ?? 'NaN';
      const bytes = Math.round(Number(amount) * bytesIn(text.slice(amount.length).trim()));
      if (bytes >= min && bytes <= max) return bytes;
      throw expected(`a size from ${min / 1e3}kB to ${max / 1e9}GB, such as 32MB or 64MiB`, value);
    },
  };
}

/** Any text, which may be empty and is not trimmed. */
export const rawText: ValueKind<string, string> = {
  json: { type: 'string' },
  parse(value) {
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return String(value);
    throw expected('text', value);
  },
};

export function textLike(what: string, accepts: (text: string) => boolean): ValueKind<string, string> {
  return {
    json: { type: 'string', minLength: 1 },
    parse(value) {
      const trimmed = typeof value === 'object' ? '' : rawText.parse(value).trim();
      if (trimmed === '' || !accepts(trimmed)) throw expected(what, value);
      return trimmed;
    },
  };
}

export const text = textLike('text', () => true);
export const headerName = textLike('the name of an HTTP header', (name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name));
export const url = textLike(
  'a URL that begins with http:// or https://',
  (it) => /^https?:\/\//i.test(it) && URL.canParse(it),
);

export const tagValue: ValueKind<string | number | boolean, string | number | boolean> = {
  json: { type: ['string', 'number', 'boolean'] },
  parse: (value) => (typeof value === 'number' || typeof value === 'boolean' ? value : rawText.parse(value)),
};

export function choice<const Word extends string>(...words: Word[]): ValueKind<Word, Word> {
  const hasOnOff = words.includes('on' as Word);
  return {
    json: { enum: hasOnOff ? [...words, true, false] : words },
    parse(value) {
      const isOn = hasOnOff ? asBoolean(value) : undefined;
      const given = isOn === undefined ? word(value)?.replace(/[-_]/g, '') : isOn ? 'on' : 'off';
      const found = words.find((candidate) => candidate.replaceAll('-', '') === given);
      if (found === undefined) throw expected(`one of ${words.join(', ')}`, value);
      return found;
    },
  };
}

/** Lets a setting also be `null` or `off`, both of which are parsed to `null`. */
export function orNull<Input, Output>(kind: ValueKind<Input, Output>): ValueKind<Input | null, Output | null> {
  return {
    json: { anyOf: [kind.json, { enum: [null, 'off', false] }] },
    parse: (value) =>
      value === null || ['null', 'off', 'false'].includes(word(value) ?? '') ? null : kind.parse(value),
  };
}

const MAX_LIST_LENGTH = 10_000;

/** A list of values. A single value is accepted as a list of one. */
export function listOf<Input, Output>(
  item: ValueKind<Input, Output>,
  maxLength = MAX_LIST_LENGTH,
): ValueKind<Input | readonly Input[], readonly Output[]> {
  return {
    list: true,
    target: item.target,
    json: { anyOf: [item.json, { type: 'array', items: item.json, maxItems: maxLength }] },
    parse(value) {
      const items: unknown[] = Array.isArray(value) ? value : value === null ? [] : [value];
      if (items.length > maxLength) throw new Error(`A list has at most ${maxLength} items.`);
      return Array.from(items, (it) => item.parse(it));
    },
  };
}

export const pattern: ValueKind<string, string> = {
  target: 'message',
  json: { type: 'string', minLength: 1 },
  parse(value) {
    if (value instanceof RegExp) throw new Error(`Write a regular expression as text: "regex:${value.source}".`);
    if (typeof value === 'object' || typeof value === 'function') throw expected('a pattern', value);
    const written = rawText.parse(value).trim();
    parsePattern(written);
    return written;
  },
};

/** A pattern for actors. It is matched against a whole path, so a bare name would never match. */
export const actorSelector: ValueKind<string, string> = {
  target: 'actor',
  json: pattern.json,
  parse(value) {
    const written = pattern.parse(value);
    const name = written.replace(/^glob:/, '');
    if (/^(regexp?|class|sharded)\s*:|\/|\*\*/i.test(written) || isJavaName(written)) return written;
    throw new Error(`"${written}" matches no actor's path. Write "/user/${name}", "**/${name}" or "class:${name}".`);
  },
};

/** A pattern for plain names, such as hosts or metrics. They have no class, so `class:` is refused. */
export const namePattern: ValueKind<string, string> = {
  target: 'name',
  json: pattern.json,
  parse(value) {
    const written = pattern.parse(value);
    if (parsePattern(written).matchesClass) throw new Error('"class:" patterns select actors and messages only.');
    return written;
  },
};

/** A value that only code can give. */
export function codeOnly<Value>(what: string, accepts: (value: unknown) => boolean): ValueKind<Value, Value> {
  return {
    json: undefined,
    parse(value) {
      if (!accepts(value)) throw expected(`${what}, given in code`, value);
      return value as Value;
    },
  };
}

export function hasMethods(...names: string[]): (value: unknown) => boolean {
  return (value) => names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');
}

export function callback<Callback>(): ValueKind<Callback, Callback> {
  return codeOnly('a function', (value) => typeof value === 'function');
}

export function orCallback<Callback>(): <Input, Output>(
  kind: ValueKind<Input, Output>,
) => ValueKind<Input | Callback, Output | Callback> {
  return (kind) => ({
    json: kind.json,
    target: kind.target,
    parse: (value) => (typeof value === 'function' ? (value as Callback) : kind.parse(value)),
  });
}
