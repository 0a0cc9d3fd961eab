/**
 * A node's two connections to NATS. One carries the messages. The other is for the bucket and the announcements, so that
 * a renewal of the lease never waits behind a flood of messages.
 */
import type { NatsConnection, NodeConnectionOptions } from '@nats-io/transport-node';
import { warn } from '../../diagnostics/faults.js';
import { clearTimeout, setTimeout, sleep } from '../../probe/real-timers.js';
import type { Kernel } from '../runtime/extension.js';
import type { NodeSettings } from './options.js';

type Connect = (options: NodeConnectionOptions) => Promise<NatsConnection>;

export interface Connections {
  readonly data: NatsConnection;
  /** The same as `data` if the server has refused a second connection. */
  readonly control: NatsConnection;
}

/**
 * Implements `waitOnFirstConnect` here, because the NATS client's own wait cannot be ended when the system terminates.
 */
async function firstConnection(connect: Connect, { nats }: NodeSettings, system: Kernel): Promise<NatsConnection> {
  for (; ; await sleep(nats.reconnectTimeWait)) {
    try {
      return await connect({ ...nats, waitOnFirstConnect: false });
    } catch (cause) {
      if (nats.waitOnFirstConnect === true && system.phase !== 'stopping') continue;
      const servers = [nats.servers!].flat().map((server) => server.replace(/^(\w+:\/\/)?.*@/s, '$1'));
      // The error for an invalid URL holds that URL, with its password.
      Reflect.deleteProperty(Object(cause) as object, 'input');
      throw new Error(`NATS at ${servers.join(', ')} cannot be used: ${(cause as Error).message}`, { cause });
    }
  }
}

export async function openConnections(connect: Connect, settings: NodeSettings, system: Kernel): Promise<Connections> {
  const { nats } = settings;
  const data = await firstConnection(connect, settings, system);
  try {
    // Both use one server. If a split of NATS parted them, the node could keep its shards while no message reaches it.
    const control = await connect({
      ...nats,
      name: `${nats.name} control`,
      waitOnFirstConnect: false,
      reconnectToServer: (pool) => pool.find(({ listen }) => listen === data.getServer()) ?? null,
    });
    return { data, control };
  } catch (error) {
    warn(
      'NATS has refused a second connection, so a flood of messages can cost this node its lease. Allow two for each node',
      (error as Error).message,
    );
    return { data, control: data };
  }
}

/** Gives the client up to `patience` milliseconds to send what it holds. */
export async function closeConnection(connection: NatsConnection, patience: number): Promise<void> {
  const timer = setTimeout(() => void connection.close(), patience);
  await Promise.race([connection.flush().catch(() => {}), connection.closed()]);
  clearTimeout(timer);
  await connection.close();
  // The client leaves open a socket that is still waiting for a silent server's greeting.
  (connection as { protocol?: { transport?: { discard?(): void } } }).protocol?.transport?.discard?.();
}
