import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import { trace } from '@opentelemetry/api';
import { keepTrace, loadSettings, span, traceToken, withNewTrace } from 'actorscope';
import { describe, expect, it, vi } from 'vitest';
import { actor, fail, obey } from '../../support/actors.js';
import { forest, keeping, KEPT } from '../../support/kept.js';
import { runScript } from '../../support/processes.js';

describe('the budget', () => {
  const made = (text, Class = Error) => new Class(text);
  const letters = (n) => String(n).replace(/\d/g, (digit) => 'abcdefghij'[digit]);

  it.each([
    ['the same error', () => made('down'), () => made('corrupt')],
    ['errors with ids', (n) => made(`no order 4f${n}`), () => made('corrupt')],
    ['errors that all differ', (n) => made(letters(n)), () => made('corrupt', RangeError)],
    ['such errors from another line', (n) => made(letters(n)), () => new Error('corrupt')],
  ])('keeps every rare error in a storm of %s, and counts the rest', async (_, common, rare) => {
    const { system, clock, exported, metric } = await keeping();
    const began = performance.now();
    vi.spyOn(performance, 'now').mockImplementation(() => began + clock.now());
    const worker = system.spawn(actor('Worker', obey), { supervisor: 'resume' });
    for (let n = 1; n <= 2000; n++) {
      worker.ask(fail(n % 400 === 0 ? rare() : common(n))).catch(() => {});
      await clock.advance(5);
    }
    const failed = (await exported()).filter(({ name }) => name.startsWith('actor.receive'));
    expect(failed.filter(({ status }) => status.message === 'corrupt')).toHaveLength(5);
    expect(failed.length).toBeGreaterThanOrEqual(100);
    expect(failed.length).toBeLessThanOrEqual(120);
    const counted = ['kept', 'over_budget'].map((what) =>
      metric(`actorscope_traces_${what}_total`, { reason: 'failure' }),
    );
    expect(counted).toEqual([failed.length, 2000 - failed.length]);
  });

  it('keeps a failure while everything is slow', async () => {
    const { system, clock, exported } = await keeping();
    const slow = (n) => system.spawn(actor(letters(n), obey), { supervisor: 'resume' });
    for (let n = 0; n < 200; n++) slow(n).tell(() => clock.sleep(1500));
    slow(200).tell(() => clock.sleep(1600).then(fail()));
    await clock.advance(2000);
    expect((await exported()).filter(({ attributes }) => attributes[KEPT] === 'failure')).toHaveLength(1);
  });
});

describe('the cap on memory', () => {
  const SMALL = { maxMemory: '500kB' };
  const flood = () => {
    for (let n = 0; n < 3000; n++) withNewTrace('other', () => {});
  };

  it('puts stand-ins where records are gone, also for what the flow does later', async () => {
    const { system, clock, exported, metric } = await keeping(SMALL);
    const worker = system.spawn(actor('Worker', obey));
    const later = [];
    const leave = (name, work) => span(name, () => void later.push(AsyncResource.bind(work)));
    const request = withNewTrace('request', async () => {
      span('lost and a leaf', () => {});
      leave('lost', () => worker.tell(() => void keepTrace()));
      leave('lost too', () => span('afterwards', () => {}));
      await clock.sleep(10);
    });
    flood();
    for (const work of later) await (work(), clock.advance());
    await Promise.all([request, clock.advance(10)]);
    const spans = await exported();
    expect(forest(spans)).toEqual([
      'request',
      '  actorscope.missing',
      '    actor.receive: Worker.function',
      '  actorscope.missing',
      '    afterwards',
    ]);
    expect(spans.find(({ name }) => name === 'request').attributes['actorscope.lost_spans']).toBe(3);
    expect(metric('actorscope_kept_spans_lost_total', { limit: 'max-memory' })).toBe(3);
    expect(metric('actorscope_tail_sampling_memory_bytes')).toBeLessThan(500_000);
    expect(metric('actorscope_tail_sampling_memory_bytes')).toBeGreaterThan(200_000);
  });

  it('has a root that says why, when all records are gone', async () => {
    const { exported } = await keeping(SMALL);
    const keep = withNewTrace('request', () => AsyncResource.bind(keepTrace), { token: 'order-1' });
    flood();
    keep();
    expect(await exported()).toMatchObject([
      {
        name: 'actorscope.missing',
        attributes: { [KEPT]: 'manual', 'actorscope.lost_spans': 1, 'actorscope.token': 'order-1' },
      },
    ]);
  });

  it('holds for spans that have not ended, and for huge ones', async () => {
    const { system, clock, metric, exported } = await keeping(SMALL);
    const mute = system.spawn(actor('Mute'));
    const asks = Array.from({ length: 3000 }, () => mute.ask(1, { timeout: 100 }).catch(() => {}));
    const open = Array.from({ length: 3000 }, () => trace.getTracer('library').startSpan('open'));
    await clock.advance();
    expect(metric('actorscope_tail_sampling_memory_bytes')).toBeLessThan(500_000);
    await Promise.all([...asks, clock.advance(100)]);
    for (const each of open) each.end();
    const attributes = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [n, 'x'.repeat(100_000)]));
    span('huge', () => {}, { attributes });
    expect(metric('actorscope_tail_sampling_memory_bytes')).toBeLessThan(500_000);
    withNewTrace('whole again', () => span('inner', keepTrace));
    expect(forest(await exported()).slice(-2)).toEqual(['whole again', '  inner']);
  });

  it("does not let an endless flow push out a request's records", async () => {
    const { system, clock, exported } = await keeping(SMALL);
    const keep = withNewTrace('request', () => AsyncResource.bind(keepTrace));
    system.spawn(actor('Busy', (n, _, { self }) => void (n > 0 && self.tell(n - 1)))).tell(30_000);
    await clock.advance();
    keep();
    expect(forest(await exported())).toEqual(['request']);
  });

  it('cuts messages off from their traces past a backlog, in a deep mailbox alone, and says so', async () => {
    const { system, clock, exported } = await keeping(SMALL);
    const [stuck, healthy] = ['Stuck', 'Healthy'].map((name) =>
      system.spawn(actor(name, obey), { supervisor: 'resume' }),
    );
    stuck.tell(() => clock.sleep(10));
    await clock.advance();
    for (let n = 0; n < 2000; n++) stuck.tell('waiting');
    withNewTrace('cut', () => stuck.tell(fail()), { token: 'order-1' });
    withNewTrace('spared', () => [1, 2, fail()].forEach((message) => healthy.tell(message)));
    await clock.advance(10);
    const marks = ({ name, attributes }) =>
      [name, attributes['actorscope.cut'], attributes['actorscope.token']].join(' ').trim();
    expect(forest(await exported(), marks)).toEqual([
      'actor.receive: Stuck.function max-memory order-1',
      'spared',
      '  actor.receive: Healthy.function',
      '  actor.receive: Healthy.number',
      '  actor.receive: Healthy.number',
    ]);
  });

  it('counts a long span by what it holds now', async () => {
    const { metric } = await keeping();
    const stream = trace.getTracer('library').startSpan('stream');
    for (let n = 0; n < 20_000; n++) stream.addEvent('message received').updateName('a long name').setAttribute('n', n);
    expect(metric('actorscope_tail_sampling_memory_bytes')).toBeLessThan(150_000);
  });

  it('keeps the trace of a span that had no room, if it fails', async () => {
    const { exported } = await keeping(SMALL);
    for (let n = 0; n < 700; n++) trace.getTracer('library').startSpan('socket');
    expect(() => span('work', fail())).toThrow();
    expect(await exported()).toMatchObject([{ name: 'actorscope.missing', attributes: { [KEPT]: 'failure' } }]);
  });

  it('lets go in time of ended spans, and of those that nobody ends', async () => {
    const { metric, exported } = await keeping({ latency: '1 day' }, { tracing: { maxTraceAge: '1 day' } });
    let time = performance.now();
    vi.spyOn(performance, 'now').mockImplementation(() => time);
    const tracer = trace.getTracer('library');
    const inConnection = tracer.startActiveSpan('connection', () => AsyncResource.bind((work) => work()));
    flood();
    for (let n = 0; n < 127; n++) {
      inConnection(() => tracer.startSpan('leaked'));
      if (n >= 99 && n <= 101) time += 301_000;
    }
    expect(metric('actorscope_tail_sampling_memory_bytes')).toBeLessThan(250_000);
    inConnection(keepTrace);
    expect([await exported(), metric('actorscope_kept_spans_lost_total')]).toEqual([[], 101]);
  });

  it('keeps no message, attribute object, stopped actor or ended system alive', async () => {
    const { stdout, stderr } = await runScript('test/telemetry/tail-sampling/retention.ts');
    expect([stderr, JSON.parse(stdout)]).toEqual(['', { alive: [], kept: true, bodiesHeld: false }]);
  });
});

describe('the limits of a trace', () => {
  const countdown = (last) => actor('Busy', (n, _, { self }) => (n > 0 ? self.tell(n - 1) : last()));

  it('split a long flow, of which only the trace with the failure is kept, under the same token', async () => {
    const { system, clock, exported } = await keeping({}, { tracing: { maxSpansPerTrace: 10 } });
    const busy = system.spawn(countdown(fail()), { supervisor: 'resume' });
    const token = withNewTrace('request', () => (busy.tell(31), traceToken()));
    await clock.advance();
    const spans = await exported();
    expect(forest(spans)).toEqual(['', '  ', '    '].map((indent) => `${indent}actor.receive: Busy.number`));
    expect(spans.find((it) => !it.parentSpanId)).toMatchObject({
      attributes: { 'actorscope.token': token },
      links: [],
    });
  });

  it('end a kept trace too, and the next links to it if that is kept', async () => {
    const { system, clock, exported } = await keeping({}, { tracing: { maxSpansPerTrace: 10 } });
    const busy = system.spawn(countdown(fail()), { supervisor: 'resume' });
    withNewTrace('request', () => (keepTrace(), busy.tell(11)));
    await clock.advance();
    const spans = await exported();
    const [first, second] = spans.filter((it) => !it.parentSpanId);
    expect([spans.length, second.links.map(({ traceId }) => traceId)]).toEqual([13, [first.traceId]]);
  });

  it('offer an endless flow to the sampler once in max-trace-age, as without tail sampling', async () => {
    const tracing = { maxSpansPerTrace: 10, maxTraceAge: '1s' };
    const { system, clock, exported } = await keeping(
      {},
      { tracing },
      { sampler: { type: 'probabilistic', probability: 0.5 } },
    );
    const random = vi.spyOn(Math, 'random').mockReturnValue(0.9);
    system.spawn(actor('Busy', (n, _, context) => void (n > 0 && context.scheduleOnce(10, n - 1)))).tell(350);
    await clock.advance(4000);
    expect([random.mock.calls.length, await exported()]).toEqual([4, []]);
  });
});

it.each([
  ['32MB', 32e6],
  ['64 MiB', 2 ** 26],
  ['1.5g', 1.5 * 2 ** 30],
  ['512 kilobytes', 512e3],
  [1e6, 1e6],
])('reads the size %s', (maxMemory, bytes) => {
  expect(loadSettings({ configFile: false, tailSampling: { maxMemory } }).tailSampling.maxMemory).toBe(bytes);
});

it.each([32, '32 Mbit', '5GB', 'much'])('refuses the size %s', (maxMemory) => {
  expect(() => loadSettings({ configFile: false, tailSampling: { maxMemory } })).toThrow(/max-memory.*such as 32MB/s);
});
