/**
 * Access to the internals that pino keeps under symbols. We need them because pino's API cannot give a child logger its
 * own mixin or hooks. The symbols are found by their descriptions on the given logger, because the application may use
 * a different copy of pino than we do.
 */
import type { Logger } from 'pino';

export type AnyLogger = Logger<never, boolean>;

const NAMES = [
  'write',
  'mixin',
  'chindings',
  'messageKey',
  'nestedKey',
  'asJson',
  'hooks',
  'levelVal',
  'levelComp',
  'setLevel',
  'serializers',
  'stringifiers',
] as const;

export type Symbols = Record<(typeof NAMES)[number], symbol>;

/** The newest major version of pino whose way from a call to a written line has been tested. */
const NEWEST_KNOWN = 10;

const symbolsByPinoCopy = new WeakMap<object, Symbols | undefined>();

/** Undefined for a logger that is not pino's. */
export function symbolsOf(logger: AnyLogger): Symbols | undefined {
  // Each copy of pino has one `bindings` function, which all of its loggers share.
  const copy = Reflect.get(logger, 'bindings') as object;
  if (symbolsByPinoCopy.has(copy)) return symbolsByPinoCopy.get(copy);
  const found = new Map<string | undefined, symbol>();
  for (let holder: object | null = logger; holder !== null; holder = Object.getPrototypeOf(holder) as object | null) {
    for (const symbol of Object.getOwnPropertySymbols(holder)) found.set(symbol.description, symbol);
  }
  const symbols = Object.fromEntries(NAMES.map((name) => [name, found.get(`pino.${name}`) ?? Symbol(name)])) as Symbols;
  symbolsByPinoCopy.set(copy, found.has('pino.write') && found.has('pino.mixin') ? symbols : undefined);
  return symbolsByPinoCopy.get(copy);
}

export function internal<Value>(logger: AnyLogger, symbol: symbol): Value | undefined {
  return Reflect.get(logger, symbol) as Value | undefined;
}

const boundKeysCache = new WeakMap<object, { text: string; keys: ReadonlySet<string> }>();

/** The keys that pino writes for this logger by itself: those of its bindings, and the message key. */
export function boundKeys(logger: AnyLogger): ReadonlySet<string> {
  const symbols = symbolsOf(logger);
  if (symbols === undefined) return new Set();
  const text = internal<string>(logger, symbols.chindings) ?? '';
  let owner: object = logger;
  while (!Object.hasOwn(owner, symbols.chindings) && Object.getPrototypeOf(owner) !== null)
    owner = Object.getPrototypeOf(owner) as object;
  const cached = boundKeysCache.get(owner);
  if (cached?.text === text) return cached.keys;
  const keys = new Set([...keysIn(text), internal<string>(logger, symbols.messageKey) ?? 'msg']);
  boundKeysCache.set(owner, { text, keys });
  return keys;
}

function keysIn(chindings: string): string[] {
  try {
    return Object.keys(JSON.parse(`{${chindings.slice(1)}}`) as object);
  } catch {
    // pino does not escape the keys of bindings, so the text may not be valid JSON.
    return [];
  }
}

/**
 * Whether we can see a line after all of pino's ways to scrub it have been applied. A newer pino may scrub later, and
 * one that keeps its hooks under another symbol would scrub without our knowing.
 */
export function showsFinalLines(logger: AnyLogger, { asJson, hooks, messageKey }: Symbols): boolean {
  return parseInt(logger.version) <= NEWEST_KNOWN && [asJson, hooks, messageKey].every((symbol) => symbol in logger);
}

/** Whether any of pino's ways to scrub a line may apply to its message. */
export function mayChangeMessages(logger: AnyLogger): boolean {
  const symbols = symbolsOf(logger)!;
  const hooks = Object.values(internal<object>(logger, symbols.hooks) ?? {});
  const key = internal<string>(logger, symbols.messageKey) ?? 'msg';
  const concernsIt = (part: string | symbol): boolean => part === key || String(part).includes('wildcard');
  const byKey = [symbols.serializers, symbols.stringifiers].flatMap((it) =>
    Reflect.ownKeys(internal<object>(logger, it) ?? {}),
  );
  return !showsFinalLines(logger, symbols) || hooks.some((hook) => hook !== undefined) || byKey.some(concernsIt);
}

/** Reads the message back from a written line, so that all of pino's ways to redact it have been applied. */
export function messageIn(line: string | undefined, logger: AnyLogger, symbols: Symbols): string | undefined {
  const messageKey = internal<string>(logger, symbols.messageKey) ?? 'msg';
  const nestedKey = internal<string | null>(logger, symbols.nestedKey) ?? '';
  try {
    const fields = JSON.parse(line ?? '{}') as Record<string, Record<string, unknown> | undefined>;
    const message: unknown = fields[messageKey] ?? fields[nestedKey]?.[messageKey];
    if (typeof message === 'string') return message;
    return typeof message === 'number' || typeof message === 'boolean' ? String(message) : undefined;
  } catch {
    // A `streamWrite` hook may turn the line into something else than JSON.
    return undefined;
  }
}
