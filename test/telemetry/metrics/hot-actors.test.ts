import { explain, instrument } from 'actorscope';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createActor, fromTransition } from 'xstate';
import { outliersIn } from '../../../src/telemetry/metrics/hot/outliers.js';
import { Ranking } from '../../../src/telemetry/metrics/hot/ranking.js';
import { actor, observedSystem } from '../../support/actors.js';
import { observedXState } from '../../support/xstate.js';

const NO_SPANS = { tracing: { enabled: false } };
const hotIn = (text) =>
  [...text.matchAll(/^actor_hot_messages.*actor_path="([^"]+)"/gm)].map(([, path]) => path).sort();

/** Each message is the time that its handler takes. */
function crowd(size, settings = {}) {
  const made = observedSystem({ ...NO_SPANS, ...settings });
  const factory = actor('Player', (ms) => (ms > 0 ? made.clock.sleep(ms) : undefined));
  const players = Array.from({ length: size }, (_, id) => made.system.spawn(factory, { name: `p${id}` }));
  const round = (further = () => {}) => (
    players.forEach((ref) => ref.tell(0)),
    further(players),
    made.clock.advance(1000)
  );
  const repeat = (id, times, ms = 0) => Array.from({ length: times }, () => players[id].tell(ms));
  return { ...made, players, round, repeat, hot: () => hotIn(made.scrape()) };
}

it('finds the hot one and the slow one among 5,000, and forgets them after the window', async () => {
  const { round, repeat, hot, metric, clock } = crowd(5000);
  for (let n = 0; n < 10; n++) await round(() => (repeat(4000, 30), repeat(4711, 1, 300)));
  expect(hot()).toEqual(['/user/p4000', '/user/p4711']);
  const of = (name, id) => metric(`actor_hot_${name}`, { actor_path: `/user/p${id}`, actor_group: '/user/Player' });
  expect([of('messages', 4000), of('mailbox_size', 4000), of('processing_seconds', 4711)]).toEqual([310, 31, 3]);
  await clock.advance(70_000);
  expect(hot()).toEqual([]);
});

it('finds a mailbox that stands still, for as long as it does', async () => {
  const { round, repeat, hot, clock, metric } = crowd(100);
  await round(() => (repeat(50, 1, 110_000), repeat(50, 500)));
  await clock.advance(100_000);
  expect([hot(), metric('actor_hot_mailbox_size')]).toEqual([['/user/p50'], 500]);
});

it.each([
  ['all alike', 200, ({ round }) => Promise.all(Array.from({ length: 60 }, () => round()).slice(-1))],
  ['a few of many, alike', 2000, ({ repeat }) => [1, 500, 900, 1999].forEach((id) => repeat(id, 300))],
  [
    'each in a burst of its own',
    200,
    async ({ repeat, clock, players }) => {
      for (const id of players.keys()) await (repeat(id, 100), clock.advance(10));
    },
  ],
  ['one that met a pause', 200, ({ round, repeat }) => round(() => repeat(7, 1, 900))],
  ['one alone in its group', 1, ({ repeat }) => repeat(0, 1000, 1)],
])('finds none with %s', async (_, size, load) => {
  const made = crowd(size);
  await load(made);
  await made.clock.advance(1000);
  expect([made.hot(), made.metric('actor_messages_processed_total') > 100]).toEqual([[], true]);
});

it('finds none under any random load that is even, and always one that has 2% of it', () => {
  const scenario = fc.record({
    size: fc.integer({ min: 1000, max: 20_000 }),
    seed: fc.integer({ min: 1 }),
    skewed: fc.boolean(),
  });
  const property = fc.property(scenario, ({ size, seed, skewed }) => {
    const random = () => (seed = (Math.imul(seed, 1_103_515_245) + 12_345) >>> 0) / 2 ** 32;
    const actors = Array.from({ length: size }, (_, id) => ({
      path: `/user/p${id}`,
      nameable: true,
      activeIn: -1,
      cell: -1,
    }));
    const ranking = new Ranking();
    for (let n = 0; n < 60_000; n++) {
      const id = skewed && random() < 0.02 ? 777 : Math.floor(random() * size);
      ranking.handled(actors[id], -Math.log(1 - random()) * 5, n);
    }
    expect(outliersIn(ranking, size, 60_000).map(({ place }) => place.path)).toEqual(skewed ? ['/user/p777'] : []);
    expect(ranking.read(60_000).places.length).toBeLessThanOrEqual(32);
  });
  fc.assert(property, { seed: 18, numRuns: 40 });
});

it('exports ten at a time, and a hundred paths an hour', async () => {
  const { round, repeat, hot, clock, metric } = crowd(1000);
  const seen = new Set();
  const burst = async (first) => {
    await round(() => Array.from({ length: 12 }, (_, n) => repeat(first + n, 100)));
    const paths = hot();
    await clock.advance(80_000);
    return paths;
  };
  for (let wave = 0; wave < 12; wave++) {
    const paths = await burst(wave * 12);
    expect(paths).toHaveLength(wave < 10 ? 10 : 0);
    for (const path of paths) seen.add(path);
  }
  expect([seen.size, metric('actorscope_series_refused_total', { limit: 'hot-actors' }) > 0]).toEqual([100, true]);
  await clock.advance(3_600_000);
  expect(await burst(500)).toHaveLength(10);
});

it.each([
  ['for all', { metrics: { hotActors: false } }, []],
  ['for some', { actors: { '/user/p1*': { metrics: { hotActors: false } } } }, ['/user/p2']],
])('keeps private ids out, %s, also when that is set later', async (_, settings, expected) => {
  const { round, repeat, hot, system } = crowd(100);
  await round(() => (repeat(1, 200), repeat(2, 200)));
  expect(hot()).toHaveLength(2);
  instrument(system, { configFile: false, ...NO_SPANS, ...settings });
  expect(hot()).toEqual(expected);
});

it("keeps a private id out of a child's path, and out of that of an actor that has stopped", async () => {
  const { round, repeat, hot, system, players, clock } = crowd(100);
  await round(() => repeat(1, 200));
  await Promise.all([system.stop(players[1]), clock.advance()]);
  expect(hot()).toEqual(['/user/p1']);
  instrument(system, { configFile: false, actors: { '/user/p*': { metrics: { hotActors: false } } } });
  expect(hot()).toEqual([]);
  expect(explain(system, '/user/p2/cart').decisions).toContainEqual(
    expect.objectContaining({ setting: 'metrics.hot-actors', value: false }),
  );
});

it('names an XState actor only by an id that it was given', () => {
  const { observe, scrape } = observedXState(NO_SPANS);
  const logic = fromTransition((state) => state, 0);
  const actors = Array.from({ length: 100 }, (_, n) =>
    observe(createActor(logic, n === 0 ? { id: 'named' } : {})).start(),
  );
  for (const [n, each] of actors.entries())
    for (let sent = 0; sent < (n < 2 ? 200 : 1); sent++) each.send({ type: 'go' });
  expect(hotIn(scrape())).toEqual(['/user/named']);
});
