/**
 * Options: --port N (3000; 0 for any free one), --no-traffic, --trouble, --verbose, and --reminders FILE to keep those
 * in SQLite. --trouble --threads moves the actor that blocks the event loop to a worker thread.
 * Settings come from the environment.
 */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { instrument } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { memoryStore, sqliteStore } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import { startThreads } from 'actorscope/threads';
import pino from 'pino';
import { signalled, stop } from '../graceful-stop.js';
import { shop } from './api.js';
import { hideCulprits } from './culprits.js';
import { generateTraffic } from './traffic.js';
import { causeTrouble } from './trouble.js';

const { values: options } = parseArgs({
  options: {
    port: { type: 'string' },
    'no-traffic': { type: 'boolean' },
    trouble: { type: 'boolean' },
    threads: { type: 'boolean' },
    reminders: { type: 'string' },
    verbose: { type: 'boolean' },
  },
});

// The traffic generator stands for customers, so its requests are left out of the traces.
const telemetry = await startTelemetry({
  serviceName: 'shop',
  console: { enabled: true },
  http: { client: { enabled: false } },
});
const system = instrument(new ActorSystem('shop', { stopTimeout: 2000 }), {
  logger: pino({ level: options.verbose ? 'info' : 'warn' }),
});

const server = createServer(
  await shop(system, options.reminders === undefined ? memoryStore() : sqliteStore(options.reminders)),
);
await once(server.listen(Number(options.port ?? 3000), '127.0.0.1'), 'listening').catch((error: unknown) => {
  if (options.port !== undefined) throw error;
  return once(server.listen(0, '127.0.0.1'), 'listening');
});
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
console.log(`Console:    ${telemetry.consoleUrl ?? 'off'}
Shop:       ${origin}/api/products
Calculator: ${origin}/api/calculator/sum?x=1&y=2
Metrics:    ${telemetry.metricsUrl ?? 'off'}
Some requests fail on purpose. Press Ctrl+C to stop.`);

if (options.trouble) {
  await hideCulprits(system, options.threads ? await startThreads(system, { size: 1 }) : undefined);
  causeTrouble(system);
}
const stopping = new AbortController();
const traffic = options['no-traffic'] ? undefined : generateTraffic(origin, stopping.signal);

await signalled;
stopping.abort();
await traffic;
// The actors of --trouble are never idle, so the drain is short.
await stop(server, system, telemetry, 2000);
