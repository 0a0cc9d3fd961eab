/**
 * The shop: `bare` of all telemetry, `http-only` under `startTelemetry()`, `default` with `instrument()` too, that with
 * `no-tail` sampling, or under `sdk-node` alone.
 */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSocketServer, type AddressInfo } from 'node:net';
import { instrument, uninstrument } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import pino from 'pino';
import { shop } from '../examples/shop/api.js';
import { exitWithParent, telemetry } from './ours.js';
import { startSdkNode } from './sdk-node.js';

const contender = process.argv[2]!;

async function freePort(): Promise<number> {
  const server = createSocketServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function startMetrics(): Promise<string | undefined> {
  if (contender === 'bare') return undefined;
  if (contender === 'sdk-node') return startSdkNode(await freePort());
  return (await telemetry(contender === 'no-tail' ? { tailSampling: { enabled: false } } : {})).metricsUrl;
}

const metricsUrl = await startMetrics();
const system = instrument(new ActorSystem('shop'), { configFile: false, logger: pino({ level: 'warn' }) });
// It keeps its logger, so that all log alike.
if (contender !== 'default' && contender !== 'no-tail') uninstrument(system);

// With no database to wait for, the processor is the limit, and every cost shows.
const server = createServer(await shop(system, undefined, () => Promise.resolve()));
await once(server.listen(0, '127.0.0.1'), 'listening');
process.send!({ port: (server.address() as AddressInfo).port, metricsUrl });
exitWithParent();
