import { metrics } from '@opentelemetry/api';
import { metricsFor } from 'actorscope';
import { expect, it } from 'vitest';
import { CustomerCounter } from '../../examples/customer-counter.js';
import { actor, fail, obey } from '../support/actors.js';
import { queriesWithoutData } from '../support/dashboards.js';
import { codeBlocks } from '../support/docs.js';
import { keeping, KEPT } from '../support/kept.js';
import { startScript, eventually } from '../support/processes.js';
import { prometheusScraping, promtool } from '../support/servers.js';
import { startShop } from '../support/shop.js';
import { started } from '../support/started.js';

it('counts exactly the messages that were sent to the shop, and finds nothing to criticise', async () => {
  const { call, metricsUrl } = await startShop(['--no-traffic'], { BASKET_EXPIRY_MS: '3600000' });
  const query = await prometheusScraping(metricsUrl);
  for (let n = 0; n < 137; n++) await call('POST', `/api/baskets/c${n % 9}/items/kettle`);
  await Promise.all(
    Array.from({ length: 59 }, (_, n) => call('GET', `/api/calculator/sum?x=${n}&y=${n < 3 ? 'one' : 1}`)),
  );
  await call('POST', '/api/baskets/empty/checkout');

  const byClass = async (text) =>
    Object.fromEntries(
      (await query(`sum by (actor_class) (${text})`)).map((sample) => [sample.actor_class, sample.value]),
    );
  await eventually(async () => {
    expect(await byClass('actor_messages_processed_total{actor_message_type!="Restock"}')).toEqual({
      Baskets: 138,
      Basket: 138,
      Products: 137,
      Calculator: 59,
    });
  });
  expect(await byClass('actor_errors_total')).toEqual({ Basket: 1, Calculator: 3 });
  expect(await byClass('basket_items_added_total')).toEqual({ Basket: 137 });
  expect(await byClass('actor_running')).toEqual({ Baskets: 1, Basket: 10, Products: 1, Calculator: 4 });

  const [slowest, fullest, stuck] = await Promise.all(
    codeBlocks('promql', ['docs/metrics.md'])[0].code.split('\n\n').map(query),
  );
  expect([slowest.length, fullest.length, stuck]).toEqual([4, 4, []]);
  const [sets, types, caps] = await Promise.all(
    codeBlocks('promql', ['docs/troubleshooting.md'])[0].code.split('\n\n').map(query),
  );
  expect([sets.length, types.find(({ actor_group }) => actor_group.endsWith('/Basket')).value, caps]).toEqual([
    4,
    2,
    [],
  ]);
  expect(await promtool(['check', 'metrics'], await (await fetch(metricsUrl)).text())).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
});

it('reads the customer counter until it is destroyed, and any text in a tag', async () => {
  const { system, telemetry } = await started();
  const query = await prometheusScraping(telemetry.metricsUrl);
  const text = 'a"} 1\nup{b="\\n\t\u0000 ü 🙂';
  metricsFor(system).createGaugeLong('odd', { tags: { text }, description: 'two\nlines \\' }).set(1);
  const counter = system.spawn(() => new CustomerCounter());
  for (const message of ['CustomerIn', 'CustomerIn', 'CustomerIn', 'CustomerOut']) counter.tell(message);
  await eventually(async () =>
    expect(await query('customers_present')).toMatchObject([{ actor_class: 'CustomerCounter', value: 2 }]),
  );
  expect(await query('odd')).toMatchObject([{ text, value: 1 }]);
  counter.tell('Closing');
  await eventually(async () => expect(await query('customers_present')).toEqual([]));
});

it("takes the example's configuration", async () => {
  expect((await promtool(['check', 'config', 'examples/observability/prometheus.yml'])).status).toBe(0);
});

it('has data for every query of the dashboards, and for the recording rules', async () => {
  const { call, metricsUrl } = await startShop(['--trouble']);
  const query = await prometheusScraping(metricsUrl);
  await call('POST', '/api/deliveries?line=kettle,1');
  await call('POST', '/api/deliveries?line=kettle,some');
  await eventually(async () => {
    await call('POST', '/api/deliveries?line=kettle,1&line=teapot,1');
    for (const name of ['overview', 'group', 'streams']) expect(await queriesWithoutData(name, query)).toEqual([]);
    expect(await query('actor_group:mailbox_size:sum > 10')).toMatchObject([{ actor_group: '/user/Mailer' }]);
    expect(await query('count by (__name__) ({__name__=~"actor_group:.*"})')).toHaveLength(9);
  });
});

it('has data for every query of the dashboard for state machines', async () => {
  const service = startScript('test/adapters/xstate/orders.ts');
  const query = await prometheusScraping(await service.printed(/(.*) .*\n/));
  await eventually(async () => expect(await queriesWithoutData('machines', query)).toEqual([]));
});

it('leads from a slow bucket and from an error counter to exported traces, under the usual names', async () => {
  const { system, clock, telemetry, exported } = await keeping();
  metrics.getMeter('library').createHistogram('wait', { unit: 'ms', description: 'a "quoted" word' }).record(3);
  metrics.getMeter('library').createCounter('calls', { unit: '{call}' }).add(1);
  const query = await prometheusScraping(telemetry.metricsUrl);
  const worker = system.spawn(actor('Worker', obey), { supervisor: 'resume' });
  for (const work of [() => clock.sleep(1), fail(), () => clock.sleep(2000)]) worker.tell(work);
  await clock.advance(3000);
  const spans = await exported();
  const spanOf = ([{ trace_id, span_id }]) => spans.find((it) => it.traceId === trace_id && it.spanId === span_id);

  await eventually(async () => {
    const slow = await query.exemplars('actor_processing_duration_seconds_bucket{le="2.5"}');
    expect([slow[0].value, spanOf(slow).attributes[KEPT]]).toEqual([2, 'slow']);
    expect(spanOf(await query.exemplars('actor_errors_total')).attributes[KEPT]).toBe('failure');
  });
  expect(await query.exemplars('actor_processing_duration_seconds_bucket{le="0.001"}')).toEqual([]);

  const text = await (await fetch(telemetry.metricsUrl)).text();
  const inText = [...text.matchAll(/^(\w+)(?:.*le="([^"]+)")?/gm)].map(([, name, le]) => `${name} ${le}`);
  const stored = await query('count by (__name__, le) ({job="test", __name__!~"up|scrape_.*|.*:.*|ALERTS.*"})');
  expect(stored.map(({ __name__, le }) => `${__name__} ${le}`).sort()).toEqual([...new Set(inText)].sort());
});
