import { instrumentedPipeline, merge, operator } from 'actorscope/streams';
import { describe, expect, it, vi } from 'vitest';
import { observedSystem } from '../../support/actors.js';
import { counting, EVERYTHING, SINKS, SOURCES, STAGES } from '../../support/stages.js';
import { started } from '../../support/started.js';

/** Sends 100 elements through stages with these delays. `mean` is in milliseconds. */
async function measured(kind, [source, work, sink], options = EVERYTHING) {
  const { clock, metric, scrape } = observedSystem();
  const done = instrumentedPipeline(
    { name: 's', ...options },
    operator('in', SOURCES[kind](counting(100, () => clock.sleep(source)))),
    operator(
      'work',
      STAGES[kind]((n) => clock.sleep(work).then(() => [n])),
    ),
    operator(
      'out',
      SINKS[kind](() => clock.sleep(sink)),
    ),
  );
  const running = [metric('stream_running'), metric('stream_operators_running')];
  await clock.advance(20_000).then(() => done);
  const mean = (name, labels) => (metric(`stream_${name}_sum`, labels) / metric(`stream_${name}_count`, labels)) * 1000;
  return {
    running,
    metric,
    scrape,
    mean,
    each: (name, ...operators) => operators.map((it) => mean(`operator_${name}_seconds`, { operator: it })),
  };
}
const near = (...values) => values.map((value) => expect.closeTo(value, 6));

describe.each(['function', 'node', 'web'])('with %s stages', (kind) => {
  it('processing time names the slow stage, whatever waits around it', async () => {
    const { each, running } = await measured(kind, [2, 50, 5]);
    expect([running, each('processing_duration', 'in', 'work', 'out')]).toEqual([[1, 3], near(2, 50, 5)]);
  });

  it('a slow source shows as latency downstream, and no wait for demand', async () => {
    const { each } = await measured(kind, [100, 1, 1]);
    expect(each('processing_duration', 'in')).toEqual(near(100));
    expect(Math.min(...each('latency', 'work', 'out'))).toBeGreaterThan(95);
    expect(each('demand_latency', 'in')[0]).toBeLessThan(3);
  });

  it('back-pressure shows as a wait for demand upstream, and no latency', async () => {
    const { each, metric } = await measured(kind, [1, 1, 100]);
    expect(each('processing_duration', 'in', 'work', 'out')).toEqual(near(1, 1, 100));
    expect(each('latency', 'out')[0]).toBeLessThan(3);
    expect(metric('stream_operator_demand_latency_seconds_sum', { operator: 'in' })).toBeGreaterThan(8);
  });

  it('flow time is the sum of the stages where nothing waits', async () => {
    const { mean, each } = await measured(kind, [100, 30, 10]);
    expect([
      mean('flow_duration_seconds'),
      mean('flow_active_duration_seconds'),
      mean('flow_efficiency_ratio') / 1000,
      ...each('flow_duration', 'work', 'out'),
    ]).toEqual(near(40, 40, 1, 30, 40));
  });
});

it('flow efficiency is what arithmetic predicts for a queue', async () => {
  const { clock, metric } = observedSystem();
  // All three leave the source at once, and wait 0, 10 and 20 ms for a sink that takes 10.
  const done = instrumentedPipeline(
    { name: 's', ...EVERYTHING },
    [1, 2, 3],
    operator(
      'out',
      SINKS.node(() => clock.sleep(10)),
    ),
  );
  await clock.advance(100).then(() => done);
  const sums = [
    'flow_duration_seconds',
    'flow_active_duration_seconds',
    'flow_efficiency_ratio',
    'boundary_processing_duration_seconds',
  ].map((name) => metric(`stream_${name}_sum`));
  expect(sums).toEqual(near(0.06, 0.03, 1 + 1 / 2 + 1 / 3, 0.03));
});

it("does not count a stage's synchronous neighbours as its own work", async () => {
  const { clock, metric } = observedSystem();
  await instrumentedPipeline(
    { name: 's' },
    SOURCES.node(counting(10)),
    operator(
      'work',
      STAGES.node((n) => (clock.jump(1), [n])),
    ),
    operator(
      'out',
      SINKS.node(() => clock.jump(50)),
    ),
  );
  expect(
    ['Readable', 'work', 'out'].map((name) =>
      metric('stream_operator_processing_duration_seconds_sum', { operator: name }),
    ),
  ).toEqual(near(0, 0.01, 0.5));
});

it('times the work that a stage does on demand', async () => {
  const { clock, metric } = observedSystem();
  async function* committing(source) {
    for await (const element of source) await (yield element, clock.sleep(7));
  }
  const done = instrumentedPipeline(
    { name: 's', ...EVERYTHING },
    counting(10, () => clock.sleep(3)),
    committing,
    SINKS.node(() => {}),
  );
  await clock.advance(1000).then(() => done);
  const sum = (name, labels) => metric(`stream_${name}_duration_seconds_sum`, labels);
  expect([
    sum('operator_demand_processing', { operator: 'committing' }),
    sum('operator_processing', { operator: 'committing' }),
    sum('connection_demand_processing', { from: 'source' }),
    sum('boundary_demand_processing'),
  ]).toEqual(near(0.07, 0.07, 0.03, 0.093));
  expect(['operator', 'connection', 'boundary'].map((kind) => metric(`stream_${kind}_demands_total`))).toEqual([
    22, 22, 11,
  ]);
});

it("tells a merge's inputs apart", async () => {
  const { clock, metric } = observedSystem();
  const inputs = [
    ['fast', 20, 5],
    ['slow', 2, 50],
  ].map(([name, count, ms]) =>
    operator(
      name,
      counting(count, () => clock.sleep(ms)),
    ),
  );
  const done = instrumentedPipeline(
    { name: 's', connections: true, latency: true },
    merge(...inputs),
    SINKS.function(() => {}),
  );
  await clock.advance(1000).then(() => done);
  const of = (from) =>
    ['elements_total', 'latency_seconds_sum'].map((name) => metric(`stream_connection_${name}`, { from, to: 'merge' }));
  expect([of('fast'), of('slow'), metric('stream_operator_elements_total', { operator: 'merge' })]).toEqual([
    near(20, 0.1),
    near(2, 0.1),
    22,
  ]);
});

describe('the extended metrics', () => {
  const namesIn = (text) => [...text.matchAll(/^# TYPE stream_(\w+)/gm)].map(([, name]) => name).sort();
  const ALWAYS = ['operator_elements_total', 'operator_processing_duration_seconds', 'operators_running', 'running'];

  it.each([
    [{}, 0],
    [{ flows: true }, 4],
    [{ demand: true }, 2],
    [{ latency: true }, 1],
    [{ demand: true, latency: true }, 4],
    [{ connections: true }, 2],
    [{ boundaries: true }, 2],
    [EVERYTHING, 18],
  ])('with %j are %d', async (options, count) => {
    const names = namesIn((await measured('node', [1, 1, 1], options)).scrape());
    expect([names.filter((name) => ALWAYS.includes(name)), names.length]).toEqual([ALWAYS, 4 + count]);
  });

  it('are chosen by name in the settings, and an option outranks them', async () => {
    const { telemetry, exported } = await started({
      streams: { 'import-*': EVERYTHING, 'import-big': { flows: false, traceable: false } },
    });
    for (const options of [{ name: 'other' }, { name: 'import-big', demand: false }, { name: 'import-small' }])
      await instrumentedPipeline(
        options,
        [1],
        SINKS.node(() => {}),
      );
    const text = await (await fetch(telemetry.metricsUrl)).text();
    const count = (name) =>
      new Set(
        [...text.matchAll(new RegExp(`^(\\w+?)(_bucket|_sum|_count)?{stream="${name}"`, 'gm'))].map(([, it]) => it),
      ).size;
    expect([count('other'), count('import-big'), count('import-small'), (await exported()).length]).toEqual([
      4,
      4 + 6,
      4 + 18,
      2,
    ]);
  });

  it('are read from the environment with no startTelemetry(), as is the off switch', async () => {
    vi.stubEnv('ACTORSCOPE_STREAMS', '{ s.flows = on }');
    const { scrape, metric } = await measured('node', [1, 1, 1], {});
    expect([namesIn(scrape()).length, metric('stream_flow_duration_seconds_count')]).toEqual([8, 100]);
  });

  it('are none with metrics off', async () => {
    vi.stubEnv('ACTORSCOPE_METRICS__ENABLED', 'off');
    expect(namesIn((await measured('node', [1, 1, 1])).scrape())).toEqual([]);
  });
});
