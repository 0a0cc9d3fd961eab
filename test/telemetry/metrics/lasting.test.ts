/** Which series stay, for how long, and which never appear. */
import { instrument, metricsFor } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { actor, obey, observedSystem } from '../../support/actors.js';

const HOUR = 3_600_000;
const once = (name, work = () => {}) => actor(name, (_, __, context) => (work(context), context.stop()));
const sell = (context) => metricsFor(context).createRate('sold').mark();

describe('a group with no actor', () => {
  it("keeps its totals, its own metrics' too, while a tracked actor's go", async () => {
    const { system, clock, metric } = observedSystem({ metrics: { track: { includes: '/user/vip' } } });
    const totals = [];
    system.spawn(once('Vip'), { name: 'vip' }).tell('run');
    for (let order = 0; order < 3; order++) {
      system.spawn(once('Order', sell)).tell('run');
      await clock.advance(HOUR);
      totals.push([metric('actor_messages_processed_total'), metric('sold_total')]);
    }
    expect(totals.flat()).toEqual([1, 1, 2, 2, 3, 3]);
  });

  it('goes after a retention that is set, also if that is the default time or is set later', async () => {
    const { system, clock, metric } = observedSystem();
    system.spawn(once('Order')).tell('run');
    await clock.advance(HOUR);
    instrument(system, { configFile: false, metrics: { seriesRetention: '5m' } });
    expect(metric('actor_messages_processed_total')).toBeUndefined();
  });

  it('makes room at the cap, the longest idle first, but not before its last counts could be scraped', async () => {
    const { system, clock, metric } = observedSystem({ metrics: { maxSeries: 2 } });
    for (const name of 'ABC') await (system.spawn(once(name)).tell('run'), clock.advance(1000));
    await clock.advance(HOUR);
    await (system.spawn(once('D')).tell('run'), clock.advance());
    const processed = (name) => metric('actor_messages_processed_total', { actor_class: name });
    expect(['A', 'B', 'C', '_other', 'D'].map(processed)).toEqual([undefined, 1, undefined, 1, 1]);
  });

  it("makes room for a custom metric's tags", async () => {
    const { system, clock, metric } = observedSystem({ metrics: { maxSeries: 2 } });
    const sellIn =
      (...cities) =>
      (context) =>
        cities.forEach((city) => metricsFor(context).createRate('sold', { tags: { city } }).mark());
    system.spawn(once('Old', sellIn('a', 'b'))).tell('run');
    await clock.advance(HOUR);
    await (system.spawn(once('New', sellIn('c'))).tell('run'), clock.advance());
    expect([metric('sold_total', { city: 'c' }), metric('actorscope_series_refused_total')]).toEqual([1, undefined]);
  });
});

it('regroups at the cap with nobody in _other, and keeps the totals of a group that stays', async () => {
  const settings = (...names) => ({
    metrics: {
      maxSeries: 3,
      groups: Object.fromEntries(names.map((name, n) => [name, { includes: `/user/${'abc'[n]}*` }])),
    },
  });
  const { system, clock, metric, logger, messages } = observedSystem(settings('one', 'two', 'stays'));
  for (const name of ['a1', 'b1', 'c1', 'a2', 'b2']) system.spawn(actor('Worker'), { name }).tell('run');
  await clock.advance();
  instrument(system, { configFile: false, logger, ...settings('first', 'second', 'stays') });
  expect(
    ['first', 'second', 'stays', '_other'].map((group) => metric('actor_running', { actor_group: group })),
  ).toEqual([2, 2, 1, undefined]);
  expect([
    metric('actor_messages_processed_total', { actor_group: 'stays' }),
    metric('actorscope_series_sets'),
    messages(),
  ]).toEqual([1, 3, []]);
});

describe.each([
  ['createRate', 'mark', 'paid_total'],
  ['createCounter', 'increment', 'paid'],
  ['createRecorder', 'record', 'paid_count'],
])('%s', (create, use, name) => {
  const tagsIn = (text) =>
    [...text.matchAll(new RegExp(`^${name}{.*?((?:,(?:method|shop)=[^,}]*)*)}`, 'gm'))].map(([, tags]) => tags);

  it('exports no series for a metric from which others are only derived, until it is used itself', () => {
    const { system, scrape, metric } = observedSystem();
    const paid = metricsFor(system)[create]('paid');
    expect(metric(name)).toBe(0);
    paid.withTags({ method: 'card' }).withTags({ shop: 'north' })[use](1);
    expect(tagsIn(scrape())).toEqual([',method="card",shop="north"']);
    paid[use](1);
    expect(tagsIn(scrape())).toEqual(['', ',method="card",shop="north"']);
  });

  it('leaves none behind when its actor stops', async () => {
    const { system, clock, scrape } = observedSystem();
    const ref = system.spawn(actor('Till', obey));
    ref.tell((context) => (metricsFor(context)[create]('paid').withTags({ method: 'card' })[use](1), context.stop()));
    await clock.advance();
    expect(tagsIn(scrape())).not.toContain('');
  });
});
