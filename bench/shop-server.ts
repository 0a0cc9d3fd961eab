/** The shop, with HTTP spans, and `bare` of `instrument()`, `unrecorded` by tail sampling, or as it comes. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { instrument, uninstrument } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import pino from 'pino';
import { shop } from '../examples/shop/api.js';
import { telemetry } from './ours.js';

const { metricsUrl } = await telemetry({ tailSampling: { enabled: process.argv[2] !== 'unrecorded' } });
const system = instrument(new ActorSystem('shop'), { configFile: false, logger: pino({ level: 'warn' }) });
// It keeps its logger, so that both sides log alike.
if (process.argv[2] === 'bare') uninstrument(system);

// With no database to wait for, the processor is the limit, and every cost shows.
const server = createServer(await shop(system, undefined, () => Promise.resolve()));
await once(server.listen(0, '127.0.0.1'), 'listening');
process.send!({ port: (server.address() as AddressInfo).port, metricsUrl });
process.on('disconnect', () => process.exit());
