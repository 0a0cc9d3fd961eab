/**
 * The registry is the global object in which every copy of OpenTelemetry's API keeps the process's context manager,
 * propagator and providers. The API lets the first registration for each slot win, and refuses a later one in silence. So
 * by starting first we would break the application's own SDK or Sentry. Therefore what we register gives way.
 *
 * The API has no hook for that. But each of its copies registers in the same three steps: it assigns the registry to its
 * global key, reads the slot, and writes the slot. A setter on that key sees the first step. It makes a copy the registry,
 * and turns the object that the caller holds into a view of the copy, in which our slots read as empty.
 */
import type { ContextManager, MeterProvider } from '@opentelemetry/api';
import { fault, warnOnce } from '../../diagnostics/faults.js';
import { microtask } from '../../probe/real-timers.js';

const KEY = Symbol.for('opentelemetry.js.api.1');

export interface Registry {
  version?: string;
  context?: ContextManager;
  metrics?: MeterProvider;
  propagation?: object;
  trace?: object;
}

export type Slot = Exclude<keyof Registry, 'version'>;

interface Claim {
  readonly value: unknown;
  readonly replaced: (() => void) | undefined;
}

const claims = new Map<Slot, Claim>();
const listeners = new Set<() => void>();
let current: Registry | undefined;
let registeringOurs = false;

export function apiRegistry(): Registry {
  return (Reflect.get(globalThis, KEY) as Registry | undefined) ?? {};
}

let judged: [version: string | undefined, supported: boolean] = [undefined, false];

/** Whether what this version of the API registers has all that we call. We then use it, even where our own copy would not. */
export function isSupported(version: string | undefined): boolean {
  if (version !== judged[0]) judged = [version, Number(version?.split('.')[1]) >= 9];
  return judged[1];
}

/** Whether the slot holds something that is not ours. */
export function isTaken(slot: Slot): boolean {
  const value = apiRegistry()[slot];
  return value !== undefined && value !== claims.get(slot)?.value;
}

export function isOurs(slot: Slot): boolean {
  return apiRegistry()[slot] !== undefined && !isTaken(slot);
}

/** Calls `listener` whenever the registry or one of its slots may have changed. Returns a function that undoes this. */
export function watchRegistry(listener: () => void): () => void {
  listeners.add(listener);
  const own = Object.getOwnPropertyDescriptor(globalThis, KEY);
  // If somebody else has a setter there, as another build of ours may, it stays.
  if (own === undefined || ('value' in own && own.configurable === true)) {
    current = own?.value as Registry | undefined;
    Reflect.defineProperty(globalThis, KEY, { get: () => current, set: assigned, configurable: true });
  }
  return () => void listeners.delete(listener);
}

/** This runs inside the application's call of the API, which must not fail through us. */
function changed(written?: string | symbol): void {
  try {
    for (const [slot, { value, replaced }] of claims) {
      if (slot !== written && current?.[slot] === value) continue;
      claims.delete(slot);
      replaced?.();
    }
    for (const listener of listeners) listener();
  } catch (error) {
    fault('tracing', "a change of OpenTelemetry's set-up could not be followed", error);
  }
}

function assigned(given: Registry | undefined): void {
  if (registeringOurs || typeof given !== 'object' || given === null || !Object.isExtensible(given)) current = given;
  else redirect(given, (current = { ...given }));
  if (!registeringOurs) changed();
}

function redirect(held: Registry, copy: Registry): void {
  /** The slot that the caller has found empty, and has not written. */
  let awaited: Slot | undefined;
  let registering = true;
  const view: ProxyHandler<Registry> = {
    get(_, key) {
      const slot = key as Slot;
      if (!registering || !['context', 'metrics', 'propagation', 'trace'].includes(slot) || isTaken(slot))
        return current?.[slot];
      awaited = slot;
      return undefined;
    },
    set(_, key, value) {
      [awaited, registering] = [undefined, false];
      Reflect.set(current ?? copy, key, value);
      changed(key);
      return true;
    },
  };
  for (const key of Object.keys(held)) if (key !== 'version') Reflect.deleteProperty(held, key);
  Object.setPrototypeOf(held, new Proxy({}, view));
  microtask(() => {
    registering = false;
    if (awaited !== undefined && !isTaken(awaited)) reportRefusal();
  });
}

function reportRefusal(): void {
  warnOnce(
    `an OpenTelemetry SDK could not register, because its @opentelemetry/api is not version ${current?.version}, which ` +
      'came first. Start that SDK before actorscope, or keep one version: `npm ls @opentelemetry/api` shows them',
  );
}

/** Lets our copy of the API register in a registry of its own, and returns that. */
function inEmptyRegistry(register: () => unknown): Registry {
  const real: unknown = Reflect.get(globalThis, KEY);
  registeringOurs = true;
  try {
    Reflect.set(globalThis, KEY, undefined);
    register();
    return apiRegistry();
  } finally {
    if (real !== undefined) Reflect.set(globalThis, KEY, real);
    registeringOurs = false;
  }
}

/**
 * Fills a slot by `register`, unless it is taken. The API would refuse if another version of it has made the registry,
 * even one that differs only in its patch. So it registers elsewhere, and we copy the result.
 *
 * `replaced` is called when the application takes the slot. The result empties the slot by `unregister`, if it is still ours.
 */
export function claim(
  slot: Slot,
  api: { register: () => unknown; unregister: () => void; replaced?: () => void },
): (() => void) | undefined {
  if (apiRegistry()[slot] !== undefined) return undefined;
  const own = { value: inEmptyRegistry(api.register)[slot], replaced: api.replaced };
  Reflect.set(apiRegistry(), slot, own.value);
  claims.set(slot, own);
  for (const listener of listeners) listener();
  return () => {
    if (claims.get(slot) !== own) return;
    claims.delete(slot);
    if (apiRegistry()[slot] === own.value) api.unregister();
  };
}
