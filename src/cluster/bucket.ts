/** The cluster's JetStream key-value bucket. Every write is a compare-and-set. */
import type { JetStreamApiError, JetStreamManager } from '@nats-io/jetstream';
import type { KV } from '@nats-io/kv';
import type { NatsConnection } from '@nats-io/transport-node';
import type { NodeSettings } from './options.js';
import { FORMAT } from './records.js';

/** "Wrong last sequence", in both of the server's forms. */
const CONFLICTS = [10_071, 10_164];

/** A key that was never written has revision 0. One that was cleared has a revision, and no value. */
export interface Entry<Value> {
  readonly value: Value | undefined;
  readonly revision: number;
}

/** Trying again will not help. */
export class Fatal extends Error {}

export class Bucket {
  readonly #name: string;
  #kv!: KV;
  #manager!: JetStreamManager;

  constructor(
    private readonly connection: NatsConnection,
    private readonly libraries: Pick<typeof import('@nats-io/jetstream'), 'jetstream'> &
      Pick<typeof import('@nats-io/kv'), 'Kvm'>,
    private readonly settings: NodeSettings,
  ) {
    this.#name = `actorscope-${settings.cluster}`;
  }

  /** Creates it if it is not there. */
  async open(): Promise<void> {
    const { connection, libraries, settings } = this;
    if (connection.info?.jetstream === false || (connection.info !== undefined && !('jetstream' in connection.info)))
      throw new Fatal('The NATS server has no JetStream. Start it with --jetstream.');
    const client = libraries.jetstream(connection, { timeout: Math.max(500, settings.lease / 5) });
    const replicas = settings.replicas ?? (connection.info?.cluster === undefined ? 1 : 3);
    // A direct read may be answered by a replica that is behind.
    this.#kv = await new libraries.Kvm(client).create(this.#name, { history: 1, replicas, allow_direct: false });
    this.#manager = await client.jetstreamManager(false);
  }

  async read<Value>(key: string, isValue: (value: unknown) => value is Value): Promise<Entry<Value>> {
    const entry = await this.#kv.get(key);
    if (entry?.operation !== 'PUT') return { value: undefined, revision: entry?.revision ?? 0 };
    const { format, value } = parsed(entry.string());
    if (format === FORMAT && (value === null || isValue(value)))
      return { value: value ?? undefined, revision: entry.revision };
    const cause = Number(format) > FORMAT ? 'was written by a newer actorscope' : 'was not written by actorscope';
    throw new Fatal(`The key ${key} in the bucket ${this.#name} ${cause}. It is left as it is.`);
  }

  /** Returns the new revision, or undefined if the key is no longer at `revision`. After a throw, it may have been written. */
  async write(key: string, value: object | undefined, revision: number): Promise<number | undefined> {
    try {
      return await this.#kv.put(key, JSON.stringify({ format: FORMAT, value: value ?? null }), {
        previousSeq: revision,
      });
    } catch (error) {
      if (CONFLICTS.includes((error as JetStreamApiError).code)) return undefined;
      throw error;
    }
  }

  /** The last parts of the keys under `prefix`. It needs no consumer, which is slow to recover when a server goes. */
  async names(prefix: string): Promise<string[]> {
    const stem = `$KV.${this.#name}.${prefix}.`;
    const { state } = await this.#manager.streams.info(`KV_${this.#name}`, { subjects_filter: `${stem}*` });
    return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(stem.length));
  }

  /** Leaves no trace of a key, unless it has been written since `revision`. */
  async forget(key: string, revision: number): Promise<void> {
    await this.#manager.streams.purge(`KV_${this.#name}`, { filter: `$KV.${this.#name}.${key}`, seq: revision + 1 });
  }
}

export function parsed(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    return {};
  }
}
