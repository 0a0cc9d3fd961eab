/**
 * pino gives a child logger no mixin and no hook of its own, so we reach what it keeps under symbols. They are looked
 * up by description on the logger at hand, because the application's pino may be another copy than ours.
 */
import type { Logger } from 'pino';

export type AnyLogger = Logger<never, boolean>;

const NAMES = ['write', 'mixin', 'chindings', 'messageKey', 'errorKey', 'stringifiers'] as const;

export type Symbols = Record<(typeof NAMES)[number], symbol>;

const byCopy = new WeakMap<object, Symbols | undefined>();

/** Undefined for a logger that is not pino's. */
export function symbolsOf(logger: AnyLogger): Symbols | undefined {
  // Each copy of pino has one `bindings` function, which all of its loggers share.
  const copy = Reflect.get(logger, 'bindings') as object;
  if (byCopy.has(copy)) return byCopy.get(copy);
  const found = new Map<string | undefined, symbol>();
  for (let level: object | null = logger; level !== null; level = Object.getPrototypeOf(level) as object | null) {
    for (const symbol of Object.getOwnPropertySymbols(level)) found.set(symbol.description, symbol);
  }
  const symbols = Object.fromEntries(NAMES.map((name) => [name, found.get(`pino.${name}`) ?? Symbol(name)])) as Symbols;
  byCopy.set(copy, found.has('pino.write') && found.has('pino.mixin') ? symbols : undefined);
  return byCopy.get(copy);
}

export function internal<Value>(logger: AnyLogger, symbol: symbol): Value | undefined {
  return Reflect.get(logger, symbol) as Value | undefined;
}

const boundKeysCache = new WeakMap<object, { text: string; keys: ReadonlySet<string> }>();

/** The keys that pino writes for this logger by itself: its bindings, and that of the message. */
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
    // pino does not escape the keys of bindings.
    return [];
  }
}

/** The message of a line, as pino chooses and redacts it. */
export function lineMessage(
  logger: AnyLogger,
  symbols: Symbols,
  fields: unknown,
  message: unknown,
): string | undefined {
  const messageKey = internal<string>(logger, symbols.messageKey) ?? 'msg';
  const object = Object(fields) as Record<string, unknown>;
  const error =
    fields instanceof Error
      ? fields
      : (object[internal<string>(logger, symbols.errorKey) ?? 'err'] as Error | undefined);
  const chosen = message ?? object[messageKey] ?? error?.message;
  if (!['string', 'number', 'boolean'].includes(typeof chosen)) return undefined;

  const stringifiers =
    internal<Record<string | symbol, ((value: unknown) => string | undefined) | undefined>>(
      logger,
      symbols.stringifiers,
    ) ?? {};
  const wildcard = Object.getOwnPropertySymbols(stringifiers).find(
    ({ description }) => description === 'pino.wildcardFirst',
  );
  const redact = stringifiers[messageKey] ?? (wildcard && stringifiers[wildcard]);
  const shown: unknown = redact === undefined ? chosen : JSON.parse(redact(chosen) ?? 'null');
  return shown === null ? undefined : typeof shown === 'string' ? shown : JSON.stringify(shown);
}
