import { once } from 'node:events';
import { createSocket } from 'node:dgram';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { actor, echo } from '../support/actors.js';
import { eventually, folderWith, freePort, start } from '../support/processes.js';
import { started } from '../support/started.js';

/** The real StatsD. `total` adds up what its management port lists. */
async function statsdServer() {
  const spare = createSocket('udp4').bind(0, '127.0.0.1');
  await once(spare, 'listening');
  const [{ port }, adminPort] = [spare.address(), await freePort()];
  await once(spare.close(), 'close');
  const address = '127.0.0.1';
  const cwd = folderWith({
    'config.js': JSON.stringify({
      address,
      port,
      mgmt_address: address,
      mgmt_port: adminPort,
      backends: [],
      flushInterval: 3_600_000,
    }),
    // StatsD calls util.log, which Node.js 23 has removed.
    'log.cjs': "require('node:util').log ??= console.log;",
  });
  const program = createRequire(import.meta.url).resolve('statsd/stats.js');
  await start(process.execPath, ['-r', './log.cjs', program, 'config.js'], { cwd }).printed(/(server is up)/);

  async function total(kind, name) {
    const socket = connect(adminPort, address).setEncoding('utf8');
    let listing = '';
    socket.write(`${kind}\n`);
    for await (const text of socket) if ((listing += text).endsWith('END\n\n')) break;
    return [...listing.matchAll(new RegExp(`${name}.*: (\\d+)`, 'g'))].reduce(
      (sum, [, value]) => sum + Number(value),
      0,
    );
  }
  await eventually(() => total('counters', 'none'));
  return { port, total };
}

it('gets the whole report of 1,000 tracked actors to StatsD', async () => {
  const { port, total } = await statsdServer();
  const { system, telemetry, metric } = await started(
    { sampler: { type: 'never' }, shutdownTimeout: '1m', statsd: { enabled: true, port, interval: '1h' } },
    { metrics: { track: { includes: '/user/worker-*' } } },
  );
  for (let n = 0; n < 1000; n++) await system.spawn(actor('Worker', echo), { name: `worker-${n}` }).ask('go');
  await telemetry.flush();
  await eventually(async () =>
    expect([await total('counters', 'actor_messages_processed'), await total('gauges', 'actor_running')]).toEqual([
      1000, 1000,
    ]),
  );
  expect(metric('actorscope_lines_dropped_total')).toBeUndefined();
});
