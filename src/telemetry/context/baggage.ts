/** How the token and the MDC fields cross processes. */
import { propagation, type Baggage, type Context } from '@opentelemetry/api';
import { BAGGAGE_KEY, MDC_KEY } from './keys.js';

export const TOKEN_ENTRY = 'actorscope.token';
const MAX_VALUE_LENGTH = 256;

export type Fields = ReadonlyMap<string, unknown>;

const NO_FIELDS: Fields = new Map();
let fromProcess: readonly string[] | undefined;
let fromSystem: readonly string[] = [];

/** `startTelemetry()` names the fields that cross. Without it, `instrument()` reads them from the same file. */
export function propagateFields(names: readonly string[] | undefined, source: 'process' | 'system'): void {
  if (source === 'process') fromProcess = names;
  else if (names?.length !== 0) fromSystem = names ?? [];
}

export function tokenIn(baggage: Baggage | undefined): string | undefined {
  return baggage?.getEntry(TOKEN_ENTRY)?.value || undefined;
}

/** The MDC fields that were set in this process, over those that came from another. */
export function fieldsIn(base: Context): Fields {
  const own = (base.getValue(MDC_KEY) as Fields | undefined) ?? NO_FIELDS;
  const baggage = base.getValue(BAGGAGE_KEY) as Baggage | undefined;
  if (baggage === undefined) return own;
  const received = (fromProcess ?? fromSystem).flatMap((name): [string, string][] => {
    const entry = baggage.getEntry(name);
    return entry === undefined ? [] : [[name, entry.value.slice(0, MAX_VALUE_LENGTH)]];
  });
  return received.length === 0 ? own : new Map([...received, ...own]);
}

/** The application's baggage, with what we add to it. `token` is undefined where the trace id stands for it. */
export function outgoingBaggage(base: Context, token: string | undefined): Baggage | undefined {
  let baggage = base.getValue(BAGGAGE_KEY) as Baggage | undefined;
  const put = (name: string, value: string | undefined): void => {
    if (value === undefined) baggage = baggage?.removeEntry(name);
    else baggage = (baggage ?? propagation.createBaggage()).setEntry(name, { value });
  };
  if (token !== tokenIn(baggage)) put(TOKEN_ENTRY, token);
  const own = base.getValue(MDC_KEY) as Fields | undefined;
  for (const name of fromProcess ?? fromSystem) if (own?.has(name) === true) put(name, asText(own.get(name)));
  return baggage;
}

/** The text is made well formed, because a propagator throws on half a surrogate pair. */
function asText(value: unknown): string | undefined {
  if (!['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return undefined;
  return String(value).slice(0, MAX_VALUE_LENGTH).toWellFormed();
}
