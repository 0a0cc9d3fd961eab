import { Readable, Writable } from 'node:stream';
import { instrument, metricsFor, span, tagMetric } from 'actorscope';
import { instrumentedPipeline, operator } from 'actorscope/streams';
import { expect, it } from 'vitest';
import { actor, fail, obey, observedSystem } from '../../support/actors.js';

function player(settings) {
  const made = observedSystem(settings);
  const receive = ({ type }) => (type === 'Buy' ? fail()() : made.clock.sleep(type === 'Inventory' ? 300 : 2));
  const ref = made.system.spawn(actor('Player', receive), { supervisor: 'resume' });
  for (const type of ['Move', 'Inventory', 'Buy', 'Inventory']) ref.tell({ type });
  return made.clock.advance(1000).then(() => made);
}

it('has the time and the failures of each message type, and by a setting a histogram', async () => {
  const { metric, system, clock } = await player();
  const byType = (name) =>
    ['Move', 'Inventory', 'Buy'].map((actor_message_type) => metric(name, { actor_message_type }));
  expect(byType('actor_message_processing_seconds_total')).toEqual([0.002, 0.6, 0]);
  expect(byType('actor_message_failures_total')).toEqual([undefined, undefined, 1]);
  expect(metric('actor_message_processing_duration_seconds_count')).toBeUndefined();
  instrument(system, { configFile: false, actors: { 'class:Player': { metrics: { messageTypeHistograms: true } } } });
  system.find('/user/$1').tell({ type: 'Inventory' });
  await clock.advance(300);
  expect(byType('actor_message_processing_duration_seconds_sum')).toEqual([undefined, 0.3, undefined]);
});

it('takes other buckets, and keeps them until the next start', async () => {
  const { scrape, system, logger, messages } = await player({ metrics: { durationBuckets: ['1s', '5ms', 300] } });
  span('work', () => {});
  const buckets = (name) =>
    [...scrape().matchAll(new RegExp(`^${name}_bucket.*le="(.*)"} (\\d+)`, 'gm'))].map(([, le, n]) => `${le} ${n}`);
  expect(buckets('actor_processing_duration_seconds')).toEqual(['0.005 2', '0.3 4', '1 4', '+Inf 4']);
  expect(buckets('span_processing_duration_seconds')).toHaveLength(4);
  instrument(system, { configFile: false, logger });
  expect(messages().at(-1)).toContain('metrics.duration-buckets applies from the next start');
  expect(buckets('actor_processing_duration_seconds')).toHaveLength(4);
});

it("leaves a later metric's name to a custom metric that has it", async () => {
  const { system, scrape } = await player();
  metricsFor(system).createRate('actor.message.failures').mark(7);
  expect(scrape().match(/^(# TYPE )?actor_message_failures_total.*/gm)).toEqual([
    '# TYPE actor_message_failures_total counter',
    'actor_message_failures_total{actor_system="app"} 7',
  ]);
});

it('counts the actors that are given up', async () => {
  const { system, clock, metric } = observedSystem();
  const rates = system.spawn(actor('Rates', obey));
  rates.tell((context) => context.spawn(actor('Child', fail()), { supervisor: 'stop' }).tell(1));
  system.spawn(actor('Escalating', fail()), { supervisor: 'escalate' }).tell(1);
  await clock.advance();
  for (let n = 0; n < 10; n++) rates.tell(fail());
  await clock.advance(10_000);
  const givenUp = (actor_class, top_level) => metric('actor_given_up_total', { actor_class, top_level });
  expect([givenUp('Rates', 'true'), givenUp('Child', 'false'), givenUp('Escalating', 'true')]).toEqual([
    undefined,
    1,
    1,
  ]);
  rates.tell(fail());
  await clock.advance();
  expect(givenUp('Rates', 'true')).toBe(1);
});

it('counts the actors that are not measured', async () => {
  const { system, clock, metric } = observedSystem({ metrics: { actors: { excludes: '/user/quiet-*' } } });
  const [first] = ['quiet-1', 'quiet-2', 'loud'].map((name) => system.spawn(actor('Worker'), { name }));
  expect([metric('actor_unmeasured'), metric('actor_running')]).toEqual([2, 1]);
  await Promise.all([system.stop(first), clock.advance()]);
  expect(metric('actor_unmeasured')).toBe(1);
  instrument(system, { configFile: false });
  expect([metric('actor_unmeasured'), metric('actor_running')]).toEqual([0, 2]);
});

it('times only the spans that the filter takes, and says when a tag has no span', () => {
  const { metric, spans, messages } = observedSystem({ metrics: { spans: { excludes: 'cache.*' } } });
  for (const name of ['query', 'cache.get']) span(name, () => tagMetric('hit', true));
  expect([spans().length, metric('span_processing_duration_seconds_count'), messages()]).toEqual([2, 1, []]);
  tagMetric('hit', true);
  expect(messages()).toEqual([expect.stringContaining('tagMetric() was called outside span()')]);
});

it("gives a stream's spans the name and tags that are set", async () => {
  const { spans } = observedSystem({
    tracing: { spans: { operator: { operation: 'stage', tags: { layer: 'etl' } } } },
  });
  const sink = new Writable({ objectMode: true, write: (_, __, done) => done() });
  await instrumentedPipeline({ name: 'rows', traceable: true }, Readable.from([1]), operator('store', sink));
  expect(spans().at(-1)).toMatchObject({ name: 'stage: rows.store', attributes: { layer: 'etl' } });
});
