/** Messages to another process, through a nats-server: ours, and the bare client's with JSON. */
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, headers } from '@nats-io/transport-node';
import { instrument, withNewTrace } from 'actorscope';
import { joinCluster } from 'actorscope/cluster';
import { ActorSystem, type ActorRef } from 'actorscope/runtime';
import { expectCount, type Message } from './contender.js';
import { Meter } from './meter.js';
import { Player, telemetry } from './ours.js';
import type { Session } from './session.js';

const ORDER = { type: 'AddItem', customer: 'customer-17', productId: 'kettle', amount: 2 };
const COUNT = { type: 'Count' };
const WINDOW = 500;

/** The receiver answers `ask` and `count` with how many orders it has had. */
interface Link {
  tellWindow(): void;
  ask(): Promise<unknown>;
  count(): Promise<number>;
}

async function bareClient(servers: string, side: 'sender' | 'receiver', withHeader: boolean): Promise<Link> {
  const client = await connect({ servers });
  let handled = 0;
  const options = (): { headers?: ReturnType<typeof headers>; timeout: number } => {
    if (!withHeader) return { timeout: 5000 };
    const carried = headers();
    carried.set('traceparent', `00-${'1'.repeat(32)}-${'2'.repeat(16)}-00`);
    return { headers: carried, timeout: 5000 };
  };
  if (side === 'receiver') {
    client.subscribe('orders', {
      callback(_, message) {
        if (message.json<Message>().type !== 'Count' && (!withHeader || message.headers!.get('traceparent') !== ''))
          handled++;
        if (message.reply) message.respond(JSON.stringify(handled));
      },
    });
    await client.flush();
  }
  const request = async (message: Message): Promise<number> =>
    (await client.request('orders', JSON.stringify(message), options())).json();
  return {
    tellWindow() {
      for (let n = 0; n < WINDOW; n++) client.publish('orders', JSON.stringify(ORDER), options());
    },
    ask: () => request(ORDER),
    count: () => request(COUNT),
  };
}

async function ourNode(servers: string, side: 'sender' | 'receiver', contender: string): Promise<Link> {
  const instrumented = contender !== 'bare';
  const system = new ActorSystem('bench');
  let handled = 0;
  if (instrumented) {
    await telemetry();
    instrument(system, { configFile: false });
  }
  const handler = ({ type }: Message, sender: unknown): void => {
    if (type !== 'Count') handled++;
    if ((sender as ActorRef).path !== '/temp/no-sender') (sender as ActorRef).tell(handled);
  };
  system.spawn(() => new Player(handler), { name: 'orders' });
  const remote = (await joinCluster(system, { servers, name: side })).refAt('receiver', '/user/orders');
  // Each message begins a flow at the relay, so no two have the same headers.
  const relay = (): ActorRef =>
    system.spawn(() => new Player((message, sender) => remote.tell(message, sender as ActorRef))) as ActorRef;
  const orders = contender === 'flow-each' ? relay() : remote;
  const tellAll = (): void => {
    for (let n = 0; n < WINDOW; n++) orders.tell(ORDER);
  };
  return {
    // In a flow, so that each message has headers.
    tellWindow: contender === 'default' ? () => withNewTrace('window', tellAll) : tellAll,
    ask: () => orders.ask(ORDER),
    count: () => orders.ask(COUNT),
  };
}

export function link(contender: string, servers: string, side: 'sender' | 'receiver'): Promise<Link> {
  return contender.startsWith('nats')
    ? bareClient(servers, side, contender === 'nats-header')
    : ourNode(servers, side, contender);
}

/** Starts a server that lasts as long as this process, and returns its address. */
async function natsServer(): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'actorscope-'));
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const server = spawn('nats-server', ['-js', '-sd', folder, '-a', '127.0.0.1', '-p', '-1'], { env });
  process.on('exit', () => (server.kill('SIGKILL'), rmSync(folder, { recursive: true, maxRetries: 3 })));
  await once(server, 'spawn').catch(() =>
    Promise.reject(new Error('This workload needs nats-server: apt-get install nats-server')),
  );
  let log = '';
  server.stderr.on('data', (text: Buffer) => (log += text.toString()));
  while (!log.includes('Server is ready')) await once(server.stderr, 'data');
  return /client connections on (\S+)/.exec(log)![1]!;
}

/** Four windows of tells are in flight, or a hundred asks. */
export async function remoteMessages(kind: 'tell' | 'ask', contender: string): Promise<Session> {
  const servers = await natsServer();
  const receiver = fork(new URL('remote-receiver.js', import.meta.url), [contender, servers]);
  await once(receiver, 'message');
  const sender = await link(contender, servers, 'sender');
  let sent = 0;
  const tell = async (meter: Meter): Promise<void> => {
    while (meter.running) {
      sender.tellWindow();
      await sender.count();
      if (meter.running) meter.batchDone(WINDOW);
      else meter.count += WINDOW;
    }
  };
  const ask = async (meter: Meter): Promise<void> => {
    do await sender.ask();
    while (meter.tick());
  };
  return {
    async slice(ms) {
      const meter = new Meter(ms);
      await Promise.all(Array.from({ length: kind === 'tell' ? 4 : 100 }, () => (kind === 'tell' ? tell : ask)(meter)));
      sent += meter.count;
      return meter.nanosecondsEach;
    },
    async close() {
      expectCount('Messages handled', await sender.count(), sent);
      receiver.disconnect();
    },
  };
}
