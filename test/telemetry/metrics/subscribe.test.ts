import { metricsFor, subscribe } from 'actorscope';
import { expect, it, onTestFinished } from 'vitest';
import { fail, observedSystem } from '../../support/actors.js';

function subscribed(clock, options, listener) {
  const ticks = [];
  const subscription = subscribe(
    { clock, interval: 1000, includes: 'shop_*', ...options },
    listener ?? ((snapshot) => ticks.push(snapshot)),
  );
  onTestFinished(() => subscription.cancel());
  return {
    ticks,
    subscription,
    values: () => ticks.map(({ metrics }) => metrics.map(({ name, value }) => `${name} ${value}`)),
  };
}

it('gives what changed in each tick, and every gauge', async () => {
  const { system, clock } = observedSystem();
  const sold = metricsFor(system).createRate('shop.sold');
  sold.mark(100);
  metricsFor(system).createGaugeLong('shop.open').set(1);
  metricsFor(system).createGaugeLong('shop.secret').set(1);
  const { values, subscription } = subscribed(clock, { excludes: ['*secret'] });
  for (const count of [2, 0, 5]) await (sold.mark(count), clock.advance(1000));
  subscription.cancel();
  await clock.advance(5000);
  expect(values()).toEqual([
    ['shop_sold_total 2', 'shop_open 1'],
    ['shop_open 1'],
    ['shop_sold_total 5', 'shop_open 1'],
  ]);
});

it("gives a tick's percentiles, in a snapshot that cannot be changed", async () => {
  const { system, clock } = observedSystem();
  const size = metricsFor(system).createRecorder('shop.size', { buckets: [10, 50, 100] });
  size.record(1e6);
  const { ticks } = subscribed(clock);
  for (let value = 1; value <= 100; value++) size.record(value);
  await clock.advance(1000);
  size.record(1e6);
  await clock.advance(1000);

  const [first, second] = ticks.map(({ metrics }) => metrics[0]);
  expect(first).toMatchObject({ count: 100, sum: 5050, labels: { actor_system: 'app' } });
  expect([5, 50, 90, 100].map((rank) => first.percentile(rank))).toEqual([5, 50, 90, 100]);
  expect([second.percentile(50), second.buckets.at(-1)]).toEqual([100, { upTo: Infinity, count: 1 }]);
  expect(() => first.percentile(101)).toThrow('0 to 100');
  expect(
    [ticks[0], ticks[0].metrics, first, first.labels, first.buckets, first.buckets[0]].every(Object.isFrozen),
  ).toBe(true);
});

it('is not disturbed by scrapes, or by other subscribers and their failures', async () => {
  const { system, clock, metric } = observedSystem();
  const sold = metricsFor(system).createRate('shop.sold');
  subscribed(clock, {}, fail());
  subscribed(clock, {}, async () => fail()());
  const [fast, slow] = [subscribed(clock), subscribed(clock, { interval: '3s' })];
  for (let tick = 1; tick <= 3; tick++) {
    sold.mark();
    expect(metric('shop_sold_total')).toBe(tick);
    await clock.advance(1000);
  }
  expect([fast.values().flat(), slow.values().flat()]).toEqual([
    Array(3).fill('shop_sold_total 1'),
    ['shop_sold_total 3'],
  ]);
  expect(metric('actorscope_errors_total')).toBe(6);
});

it('starts a series that was made anew from 0', async () => {
  const { system, clock } = observedSystem();
  const first = metricsFor(system).createRate('shop.sold');
  first.mark(9);
  const { values } = subscribed(clock);
  first.destroy();
  metricsFor(system).createRate('shop.sold').mark(2);
  await clock.advance(1000);
  expect(values()).toEqual([['shop_sold_total 2']]);
});

it.each([
  [{ interval: 0 }, 'a duration'],
  [{ include: '*' }, 'no option "include"'],
  [{ includes: 'regex:(' }, 'regular expression'],
])('refuses %j', (options, cause) => {
  expect(() => subscribe(options, () => {})).toThrow(cause);
});
