import { show } from '../../diagnostics/show.js';
import type { Directive } from '../../probe/capabilities/supervision.js';
import type { ActorTelemetry } from '../../settings/schema/schema.js';
import { checkSupervisor, type SupervisorOptions } from './cells/supervision.js';
import { checkKeys, checkName, checkNumber } from './checks.js';
import { checkRouting, type Routing } from './routers/routing.js';

/** The options of `spawn()`. */
export interface SpawnOptions {
  /** The last part of the path, unique among siblings. By default `$1`, `$2` and so on. */
  name?: string | undefined;
  /** A second name for `system.find()`, unique in the system. */
  alias?: string | undefined;
  /** One of the system's dispatchers. By default `default`. */
  dispatcher?: string | undefined;
  /** Past `capacity` waiting messages, new ones are dead letters. By default there is no limit. */
  mailbox?: { capacity: number } | undefined;
  /** What happens when this actor fails. By default it restarts. */
  supervisor?: Directive | SupervisorOptions | undefined;
  /** This actor's own tracing and metrics settings. */
  telemetry?: ActorTelemetry | undefined;
}

/** `name` and `alias` are the router's. The other options of `spawn` apply to each routee. */
export interface RouterOptions<Message = unknown> extends SpawnOptions {
  /** How many routees there are. */
  size: number;
  /** By default `round-robin`. */
  routing?: Routing<Message> | undefined;
}

export const SPAWN_KEYS = ['name', 'alias', 'dispatcher', 'mailbox', 'supervisor', 'telemetry'];
export const ROUTER_KEYS = [...SPAWN_KEYS, 'size', 'routing'];
const MAX_ROUTEES = 100_000;

export function checkSpawn(factory: unknown, options: SpawnOptions, where = 'spawn()', keys = SPAWN_KEYS): void {
  if (typeof factory !== 'function') {
    throw new TypeError(`${where} takes a factory, as in () => new MyActor(), not ${show(factory)}.`);
  }
  checkKeys(where, options, keys);
  if (options.name !== undefined) checkName("An actor's name", options.name);
  if (options.alias !== undefined) checkName('An alias', options.alias);
  checkKeys('mailbox', options.mailbox, ['capacity']);
  checkNumber('mailbox.capacity', options.mailbox?.capacity, { least: 1, whole: true, infinite: true });
  checkSupervisor(options.supervisor);
}

export function checkRouter(factory: unknown, options: RouterOptions<never> | undefined, keys = ROUTER_KEYS): void {
  checkSpawn(factory, options ?? {}, 'spawnRouter()', keys);
  checkNumber("A router's size", options?.size ?? null, { least: 1, most: MAX_ROUTEES, whole: true });
  checkRouting(options?.routing);
}
