import { metricsFor } from 'actorscope';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { actor } from '../support/actors.js';
import { eventually } from '../support/processes.js';
import { carbon } from '../support/servers.js';
import { started } from '../support/started.js';

const custom = { encode: (name) => `pear_${name.replace(/\W/g, '-')}`, join: (names) => names.join('.') };

it.each([
  [
    'the default',
    {},
    'metrics.app.default.user_Till.Till.actor_messages_processed.actor_message_type.Pay.count',
    'metrics.app.cash',
  ],
  [
    'a custom',
    { custom },
    'pear_metrics.pear_app.pear_default.pear_user-Till.pear_Till.pear_actor_messages_processed.pear_actor_message_type.pear_Pay.pear_count',
    'pear_metrics.pear_app.pear_cash',
  ],
])('stores keys and values with %s formatter, also across a restart', async (_, keyFormatter, countKey, gaugeKey) => {
  const server = await carbon();
  await server.start();
  const graphite = {
    enabled: true,
    port: server.port,
    interval: '1h',
    metrics: { includes: ['cash', 'actor_messages_processed_total'] },
  };
  const { system, clock, telemetry } = await started({ graphite, keyFormatter });
  const till = system.spawn(actor('Till'));
  const cash = metricsFor(system).createGaugeDouble('cash');
  async function report(payments) {
    for (let n = 0; n < payments; n++) till.tell({ type: 'Pay' });
    cash.set(payments / 2);
    await clock.advance();
    await telemetry.flush();
    // Graphite keeps one value for each second.
    await sleep(1100);
  }
  const stored = (values) =>
    eventually(async () =>
      expect([await server.stored(countKey), await server.stored(gaugeKey)]).toEqual([
        values,
        values.map((value) => value / 2),
      ]),
    );

  await report(3);
  await stored([3]);
  await server.stop();
  await report(5);
  await server.start();
  await report(7);
  await stored([3, 5, 7]);
});
