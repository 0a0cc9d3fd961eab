import { instrument, metricsFor, uninstrument } from 'actorscope';
import { describe, expect, it, vi } from 'vitest';
import { actor, bareSystem, fail, obey, observedSystem } from '../../support/actors.js';

/** Two actors of one group, and a way to have either use its metrics. */
function pair(settings) {
  const made = observedSystem(settings);
  const refs = [0, 1].map(() => made.system.spawn(actor('Till', obey)));
  const inside = (index, use) => (
    refs[index].tell((context) => void use(metricsFor(context))),
    made.clock.advance(100)
  );
  return { ...made, refs, inside };
}

describe("a system's metrics", () => {
  it('come in seven kinds', () => {
    const { system, clock, scrape } = observedSystem();
    const metrics = metricsFor(system);
    const counter = metrics.createCounter('open.doors', { description: 'Doors\nthat are open.' });
    counter.increment(5);
    counter.decrement();
    metrics.createGaugeDouble('load').set(0.5);
    metrics.createGaugeLong('heap', { unit: 'By' }).set(7.9);
    metrics.createProvidingGauge('answer', () => 42n);
    metrics.createRate('sales', { tags: { till: 1 } }).mark(3);
    metrics.createRecorder('order-size', { buckets: [10], unit: 'items' }).record(4);
    metrics.createTimer('checkout').time(() => clock.jump(250));
    expect(scrape()).toContain(`# HELP open_doors Doors\\nthat are open.
# TYPE open_doors gauge
open_doors{actor_system="app"} 4
# HELP load load
# TYPE load gauge
load{actor_system="app"} 0.5
# HELP heap_bytes heap
# TYPE heap_bytes gauge
heap_bytes{actor_system="app"} 7
# HELP answer answer
# TYPE answer gauge
answer{actor_system="app"} 42
# HELP sales_total sales
# TYPE sales_total counter
sales_total{actor_system="app",till="1"} 3
# HELP order_size_items order-size
# TYPE order_size_items histogram
order_size_items_bucket{actor_system="app",le="10"} 1
order_size_items_bucket{actor_system="app",le="+Inf"} 1
order_size_items_sum{actor_system="app"} 4
order_size_items_count{actor_system="app"} 1
`);
    expect(scrape()).toContain('checkout_seconds_sum{actor_system="app"} 0.25');
  });

  it('have default buckets from 1 to 10^9', () => {
    const { system, scrape } = observedSystem();
    metricsFor(system).createRecorder('size');
    const bounds = [...scrape().matchAll(/^size_bucket.*le="(.*)"/gm)].map(([, bound]) => bound);
    expect([bounds.length, ...bounds.slice(0, 4), ...bounds.slice(-2)]).toEqual([
      29,
      '1',
      '2',
      '5',
      '10',
      '1000000000',
      '+Inf',
    ]);
  });

  it('time work that is async or throws, and hand on its outcome', async () => {
    const { system, clock, metric } = observedSystem();
    const timer = metricsFor(system).createTimer('work');
    const error = new Error('no');
    expect(() => timer.time(() => (clock.jump(1000), fail(error)()))).toThrow(error);
    const outcomes = Promise.allSettled([
      timer.time(() => clock.sleep(2000).then(() => 'done')),
      timer.time(() => clock.sleep(4000).then(fail(error))),
    ]);
    await clock.advance(4000);
    expect(await outcomes).toMatchObject([{ value: 'done' }, { reason: error }]);
    expect([metric('work_seconds_count'), metric('work_seconds_sum')]).toEqual([3, 7]);
  });

  it('take further tags, and go with what they gave on destroy()', () => {
    const { system, metric } = observedSystem();
    const rate = metricsFor(system).createRate('hits', { tags: { site: 'a' } });
    rate.withTags({ page: 'x', user: undefined }).mark();
    rate.withTags({ page: 'x' }).mark();
    const other = rate.withTags({ page: 'y', site: 'b' });
    other.mark();
    expect([metric('hits_total', { site: 'a', page: 'x' }), metric('hits_total', { site: 'b' })]).toEqual([2, 1]);
    rate.destroy();
    other.mark();
    rate.withTags({ page: 'z' }).mark();
    expect(metric('hits_total')).toBeUndefined();
    metricsFor(system).createGaugeLong('hits').set(9);
    expect(metric('hits')).toBe(9);
  });

  it('share one series past max-series tag sets, with an exact total', () => {
    const { system, metric, scrape, messages } = observedSystem({ metrics: { maxSeries: 10 } });
    const rate = metricsFor(system).createRate('visits');
    for (let user = 0; user < 5000; user++) rate.withTags({ user }).mark();
    expect([
      metric('visits_total'),
      metric('visits_total', { user: '_other' }),
      scrape().match(/^visits_total/gm).length,
    ]).toEqual([5000, 4991, 10]);
    expect(messages()).toEqual([expect.stringContaining('further tag sets of visits_total')]);
  });

  it('leave out values that would poison a series, and say so', () => {
    const { system, metric, messages } = observedSystem();
    const metrics = metricsFor(system);
    const [counter, gauge, rate, recorder] = [
      metrics.createCounter('c'),
      metrics.createGaugeDouble('g'),
      metrics.createRate('r'),
      metrics.createRecorder('h'),
    ];
    for (const value of [2, NaN, Infinity, '3', null]) {
      counter.increment(value);
      gauge.set(value);
      rate.mark(value);
      recorder.record(value);
    }
    rate.mark(-1);
    recorder.record(-1);
    expect(['c', 'g', 'r_total', 'h_sum'].map((name) => metric(name))).toEqual([2, 2, 2, 2]);
    expect(messages()).toHaveLength(4);
  });

  it('lose only the sample of a provider that fails', () => {
    const { system, metric, messages } = observedSystem();
    for (const [id, provider] of [fail(), () => 1, () => NaN, () => Promise.reject(new Error())].entries())
      metricsFor(system).createProvidingGauge('level', provider, { tags: { id } });
    expect([metric('level'), metric('level', { id: '0' })]).toEqual([1, undefined]);
    expect(messages()[0]).toContain('the provider of "level" threw');
  });
});

describe("an actor's metrics", () => {
  it('add up across its group, or aggregate as asked', async () => {
    const { inside, metric } = pair();
    for (const [index, value] of [2, 6].entries()) {
      await inside(index, (metrics) => {
        for (const aggregate of ['sum', 'max', 'min', 'mean'])
          metrics.createGaugeDouble(aggregate, { aggregate }).set(value);
      });
    }
    expect(['sum', 'max', 'min', 'mean'].map((name) => metric(name, { actor_group: '/user/Till' }))).toEqual([
      8, 6, 2, 4,
    ]);
  });

  it.each([
    ['stop', (context) => context.stop()],
    ['restart', fail()],
  ])('lose their levels at a %s, but no total falls', async (_, ending) => {
    const { inside, refs, clock, metric } = pair();
    const held = [];
    for (const index of [0, 1]) {
      await inside(index, (metrics) => {
        held.push([metrics.createCounter('queue'), metrics.createRate('sold')]);
        metrics.createCounter('queue').increment(3);
        metrics.createProvidingGauge('cash', () => 10);
        metrics.createRate('sold').mark(5);
        metrics.createRecorder('price').record(7);
      });
    }
    const read = () => ['queue', 'cash', 'sold_total', 'price_sum'].map((name) => metric(name));
    expect(read()).toEqual([6, 20, 10, 14]);
    await (refs[0].tell(ending), clock.advance(100));
    held[0][0].increment();
    held[0][1].mark();
    held[1][1].destroy();
    expect(read()).toEqual([3, 10, 11, 14]);
  });

  it('go with their series set', async () => {
    const { system, inside, refs, clock, metric } = pair({ metrics: { seriesRetention: '5m' } });
    await inside(0, (metrics) => metrics.createRate('sold').mark());
    await Promise.all(refs.map((ref) => system.stop(ref)));
    await clock.advance(299_000);
    expect(metric('sold_total')).toBe(1);
    await clock.advance(1000);
    expect(metric('sold_total')).toBeUndefined();
  });

  it('do nothing until the system is instrumented, and then have the right level', async () => {
    const { system, clock, inside, refs, metric, logger } = pair();
    uninstrument(system);
    let rate;
    for (const index of [0, 1])
      await inside(index, (metrics) => [
        metrics.createCounter('queue').increment(2),
        (rate = metrics.createRate('sold')).mark(),
      ]);
    await (refs[0].tell(fail()), clock.advance(100));
    expect(metric('queue')).toBeUndefined();
    instrument(system, { logger });
    rate.mark(7);
    expect([metric('queue'), metric('sold_total')]).toEqual([2, 7]);
    instrument(system, { logger, metrics: { groups: { tills: { includes: 'class:Till' } } } });
    rate.mark();
    expect([metric('queue'), metric('queue', { actor_group: 'tills' }), metric('sold_total')]).toEqual([2, 2, 8]);
  });

  it('do nothing for an actor that is not measured', async () => {
    const { inside, metric } = pair({ metrics: { actors: { excludes: 'class:Till' } } });
    await inside(0, (metrics) => metrics.createRate('sold').mark());
    expect(metric('sold_total')).toBeUndefined();
  });
});

describe('a mistake', () => {
  it.each([
    [(metrics) => metrics.createRate('a_b'), 'as "a.b" is already'],
    [(metrics) => metrics.createTimer('a.b'), 'It is a rate already'],
    [(metrics) => metrics.createGaugeLong('h.count'), 'It would be h_count, as "h" is already'],
    [(metrics) => metrics.createRecorder('h', { buckets: [1] }), 'another unit, aggregate or buckets'],
    [(metrics) => metrics.createRecorder('k', { buckets: [2, 1] }), 'ascending'],
    [(metrics) => metrics.createRate('actor.restarts'), 'built-in'],
    [(metrics) => metrics.createCounter('actorscope_mine'), 'built-in'],
    [(metrics) => metrics.createRate('2fast'), 'Begin with a letter'],
    [(metrics) => metrics.createRate(undefined), "cannot be a metric's name"],
    [(metrics) => metrics.createRate('r', { tags: { le: '1' } }), 'reserved'],
    [(metrics) => metrics.createRate('r', { tags: { 'actor.group': '1' } }), 'reserved'],
    [(metrics) => metrics.createRate('r', { tags: { __name__: '1' } }), "cannot be a tag's name"],
    [(metrics) => metrics.createRate('r', { tags: { 'a.b': 1, a_b: 2 } }), 'would both be a_b'],
    [(metrics) => metrics.createRate('r').withTags({ user: {} }), 'must be a string, a number or a boolean'],
    [(metrics) => metrics.createRate('r', { buckets: [1] }), 'no option "buckets"'],
    [(metrics) => metrics.createTimer('t', { unit: 'ms' }), 'records seconds'],
    [(metrics) => metrics.createGaugeLong('g', { aggregate: 'median' }), 'sum, max, min or mean'],
    [(metrics) => metrics.createProvidingGauge('g', 3), 'must be a function'],
  ])('throws in a test, and is reported otherwise (%#)', (create, cause) => {
    const { system, telemetry, messages, scrape } = observedSystem();
    const metrics = metricsFor(system);
    metrics.createRate('a.b');
    metrics.createRecorder('h');
    expect(() => create(metrics)).toThrow(cause);

    telemetry.shutdown();
    const inert = create(metrics);
    const before = scrape();
    inert.withTags({ a: 1 }).mark();
    expect([inert.time(() => 'ran'), scrape()]).toEqual(['ran', before]);
    expect(messages()).toEqual([expect.stringContaining(cause)]);
  });

  it('is printed where there is no logger', () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    metricsFor(bareSystem().system).createRate('not valid!');
    expect(printed.mock.calls[0][1]).toContain("the metric 'not valid!' does nothing");
    expect(() => metricsFor({})).toThrow('takes an ActorSystem');
  });
});

describe('past the cap', () => {
  it('levels add up, and one that is destroyed takes only its own part', () => {
    const { system, metric } = observedSystem({ metrics: { maxSeries: 3 } });
    const metrics = metricsFor(system);
    const counters = Array.from({ length: 50 }, (_, id) => metrics.createCounter('open', { tags: { id } }));
    for (const counter of counters) counter.increment();
    for (const index of [10, 49]) counters[index].destroy();
    for (let id = 0; id < 20; id++) metrics.createGaugeLong('stock', { tags: { id } }).set(1);
    expect([metric('open'), metric('stock'), metric('stock', { id: '_other' })]).toEqual([48, 20, 17]);
  });

  it('a gauge leaves out what it cannot remember, and says so', () => {
    const { system, metric, messages } = observedSystem({ metrics: { maxSeries: 3 } });
    const gauge = metricsFor(system).createGaugeLong('stock');
    for (let id = 0; id < 50; id++) gauge.withTags({ id }).set(1);
    expect([metric('stock'), messages().at(-1)]).toEqual([30, expect.stringContaining('past 30 are left out')]);
  });

  it("a system's destroy() does not take what actors have added", async () => {
    const { system, refs, inside, metric } = pair({ metrics: { maxSeries: 1 } });
    await inside(0, (metrics) => [1, 2].map((id) => metrics.createRate('jobs', { tags: { id } }).mark(5)));
    await system.stop(refs[0]);
    metricsFor(system).createRate('jobs').destroy();
    expect(metric('jobs_total')).toBe(10);
  });
});
