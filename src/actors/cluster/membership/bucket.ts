/** The cluster's JetStream key-value bucket. Every write is a compare-and-set. */
import type { JetStreamApiError, JetStreamManager } from '@nats-io/jetstream';
import type { KV, KvOptions } from '@nats-io/kv';
import type { NatsConnection } from '@nats-io/transport-node';
import { sleep } from '../../../probe/real-timers.js';
import type { NodeSettings } from '../options.js';
import { FORMAT } from './records.js';

/** JetStream's error codes. */
const WRONG_REVISION = 10_071;
/** Another write to the key is in flight, so the revision was not compared. */
const UNDECIDED = 10_164;
const NOT_CLUSTERED = 10_074;
const NEEDS_MAX_BYTES = 10_113;
const MAX_BYTES = 64 * 2 ** 20;

/** A key that was never written has revision 0. One that was cleared has a revision, and no value. */
export interface Entry<Value> {
  readonly value: Value | undefined;
  readonly revision: number;
}

/** An error that a retry cannot cure. */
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

  /** Opens the bucket, and creates it if it does not exist. */
  async open(): Promise<void> {
    const { connection, libraries, settings } = this;
    if (connection.info?.jetstream === false || (connection.info !== undefined && !('jetstream' in connection.info)))
      throw new Fatal('The NATS server has no JetStream. Start it with --jetstream.');
    const client = libraries.jetstream(connection, { timeout: Math.max(500, settings.lease / 5) });
    const replicas = settings.replicas ?? (connection.info?.cluster === undefined ? 1 : 3);
    const create = async (options: Partial<KvOptions>): Promise<KV> => {
      try {
        // Direct reads are off, because a replica that is behind may answer them.
        return await new libraries.Kvm(client).create(this.#name, { history: 1, allow_direct: false, ...options });
      } catch (cause) {
        const { code, message } = cause as JetStreamApiError;
        // A NATS leaf node reports a cluster name even when it stands alone, so the default of 3 may be wrong.
        if (code === NOT_CLUSTERED && options.replicas !== (settings.replicas ?? 1))
          return create({ ...options, replicas: 1 });
        if (code === NEEDS_MAX_BYTES && options.max_bytes === undefined)
          return create({ ...options, max_bytes: MAX_BYTES });
        throw code === NOT_CLUSTERED
          ? new Fatal(`The bucket ${this.#name} cannot be made: ${message}`, { cause })
          : cause;
      }
    };
    this.#kv = await create({ replicas });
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

  /**
   * Returns the new revision, or undefined if the key is no longer at `revision`. If this throws, the value may have
   * been written all the same.
   */
  async write(key: string, value: object | undefined, revision: number, retries = 3): Promise<number | undefined> {
    try {
      return await this.#kv.put(key, JSON.stringify({ format: FORMAT, value: value ?? null }), {
        previousSeq: revision,
      });
    } catch (error) {
      const { code } = error as JetStreamApiError;
      if (code === WRONG_REVISION) return undefined;
      if (code === UNDECIDED && retries > 0) return sleep(20).then(() => this.write(key, value, revision, retries - 1));
      throw error;
    }
  }

  /**
   * Lists the keys under `prefix`, without the prefix. It reads the stream's subjects, because the usual way needs a
   * consumer, and a consumer is slow to recover when a server fails.
   */
  async names(prefix: string): Promise<string[]> {
    const stem = `$KV.${this.#name}.${prefix}.`;
    const { state } = await this.#manager.streams.info(`KV_${this.#name}`, { subjects_filter: `${stem}*` });
    return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(stem.length));
  }

  /** Leaves no trace of a key, unless it has been written since `revision`. */
  async purge(key: string, revision: number): Promise<void> {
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
