import { hostname } from 'node:os';
import type { NodeConnectionOptions } from '@nats-io/transport-node';
import { show } from '../../diagnostics/show.js';
import {
  checkKeys,
  checkNumber,
  decodeMessage,
  encodeMessage,
  type ActorRef,
  type SpawnOptions,
} from '../runtime/extension.js';

/** Lets a serializer write refs, and read them back. */
export interface RefAddresses {
  /** Undefined for anything but a ref. */
  addressOf(value: unknown): string | undefined;
  refAt(address: string): ActorRef;
}

/**
 * Turns messages into bytes and back, and throws if it cannot. Each node's serializer must read what the others write.
 */
export interface Serializer {
  serialize(message: unknown, refs: RefAddresses): Uint8Array;
  deserialize(bytes: Uint8Array, refs: RefAddresses): unknown;
}

/** Any further option, such as those for credentials and TLS, is passed to the NATS client unchanged. */
export interface ClusterOptions extends Omit<NodeConnectionOptions, 'name' | 'noEcho'> {
  servers: string | string[];
  /** This node's name: up to 64 letters, digits, `_` and `-`. By default the host's name and the process id. */
  name?: string | undefined;
  roles?: readonly string[] | undefined;
  /** Milliseconds for which a silent node keeps what it owns. Default 10,000. */
  lease?: number | undefined;
  /** Copies of the cluster's bucket, if this node creates it. By default 3 on a NATS cluster, else 1. */
  replicas?: number | undefined;
  serializer?: Serializer | undefined;
}

/** The options of `spawn` apply to the actor, wherever it runs. */
export interface SingletonOptions extends Omit<SpawnOptions, 'name' | 'alias'> {
  /** Only nodes with this role run it. */
  role?: string | undefined;
  /** The most messages that this node holds back while there is no owner. By default only their memory is limited. */
  bufferSize?: number | undefined;
}

/** The options of a region of sharded entities. */
export interface RegionOptions extends SingletonOptions {
  /** The same on every node. Default 100, which suits up to about ten nodes. */
  shards?: number | undefined;
  /** An entity that has had no message for this many milliseconds is stopped. Default 120,000, or `Infinity`. */
  passivateAfter?: number | undefined;
}

export interface NodeSettings {
  readonly cluster: string;
  readonly name: string;
  readonly roles: readonly string[];
  readonly lease: number;
  readonly replicas: number | undefined;
  readonly serializer: Serializer;
  readonly nats: NodeConnectionOptions;
}

const NATS_OPTIONS =
  `servers port user pass token authenticator tls inboxPrefix timeout resolve noRandomize debug verbose
  pedantic pingInterval maxPingOut reconnect maxReconnectAttempts reconnectTimeWait reconnectJitter reconnectJitterTLS
  reconnectDelayHandler reconnectToServer waitOnFirstConnect ignoreClusterUpdates ignoreAuthErrorAbort noAsyncTraces`.split(
    /\s+/,
  );

const JSON_SERIALIZER: Serializer = {
  serialize: (message, refs) => Buffer.from(encodeMessage(message, refs)),
  deserialize: (bytes, refs) => decodeMessage((bytes as Buffer).toString(), refs),
};

/** What may be part of a NATS subject, key and bucket name. */
export const TOKEN = /^[\w-]{1,64}$/;

export function checkToken(what: string, value: unknown): void {
  if (typeof value === 'string' && TOKEN.test(value)) return;
  throw new TypeError(`${what} must be 1 to 64 letters, digits, "_" and "-", not ${show(value)}.`);
}

export function nodeSettings(cluster: string, options: ClusterOptions): NodeSettings {
  checkKeys('joinCluster()', options ?? null, ['name', 'roles', 'lease', 'replicas', 'serializer', ...NATS_OPTIONS]);
  const defaultName = `${hostname()
    .replace(/[^\w-]/g, '-')
    .slice(0, 52)}-${process.pid}`;
  const { name = defaultName, roles = [], lease = 10_000, replicas, serializer = JSON_SERIALIZER, ...given } = options;
  checkToken('The name of a system that joins a cluster', cluster);
  checkToken("A node's name", name);
  if (!(roles instanceof Array) || roles.length > 64) throw new TypeError('roles is a list of up to 64 names.');
  for (const role of roles) checkToken('A role', role);
  checkNumber('lease', lease, { least: 1000, most: 3_600_000 });
  checkNumber('replicas', replicas, { least: 1, most: 5, whole: true });
  if (!given.servers?.length) throw new TypeError('joinCluster() needs servers, such as "nats://127.0.0.1:4222".');
  if (typeof serializer?.serialize !== 'function' || typeof serializer.deserialize !== 'function')
    throw new TypeError('A serializer has serialize() and deserialize().');
  // By itself the client gives up after ten tries, and takes minutes to notice a silent server.
  const nats = {
    maxReconnectAttempts: -1,
    ignoreAuthErrorAbort: true,
    reconnectTimeWait: 250,
    pingInterval: lease / 5,
    timeout: Math.max(2000, lease / 2),
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
    name: `actorscope ${cluster} ${name}`,
  };
  return { cluster, name, roles: Object.freeze([...roles]), lease, replicas, serializer, nats };
}
