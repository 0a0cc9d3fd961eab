import { SpanKind } from '@opentelemetry/api';
import { currentSpan, span, stopwatch, tagMetric, traced, traceToken, withNewTrace } from 'actorscope';
import { alwaysSampler, neverSampler } from 'actorscope/node';
import ts from 'typescript';
import { describe, expect, it, vi } from 'vitest';
import { actor, fail, obey, observedSystem, testTelemetry } from '../../support/actors.js';

describe('span()', () => {
  it('ends with its function or its promise, and hands on the outcome', async () => {
    const { clock, spans } = observedSystem();
    const error = new TypeError('no');
    expect(span('plain', (own) => own === currentSpan(), { kind: SpanKind.CLIENT, attributes: { a: 1 } })).toBe(true);
    expect(() => span('throws', fail(error))).toThrow(error);
    const outcomes = Promise.allSettled([
      span('waits', () => clock.sleep(5).then(() => 1)),
      span('rejects', () => clock.sleep(5).then(fail(error))),
    ]);
    expect(spans()).toMatchObject([
      { kind: 'CLIENT', attributes: { a: 1 } },
      { attributes: { 'error.type': 'TypeError' } },
    ]);
    await clock.advance(5);
    expect(await outcomes).toMatchObject([{ value: 1 }, { reason: error }]);
    expect(spans().map(({ failed }) => failed)).toEqual([false, true, false, true]);
  });

  it('starts no lazy thenable, and keeps a promise that has methods of its own', () => {
    observedSystem();
    const query = { then: vi.fn() };
    const cancellable = Object.assign(Promise.resolve(), { cancel() {} });
    expect([
      span('a', () => query) === query,
      span('b', () => cancellable) === cancellable,
      query.then.mock.calls,
    ]).toEqual([true, true, []]);
    expect(() => span(() => {})).toThrow('takes a name and a function');
  });

  it.each([
    ['sampled', alwaysSampler()],
    ['unsampled', neverSampler()],
  ])('is a metric when it is %s', async (_, sampler) => {
    const { clock, metric, messages } = observedSystem({}, { sampler });
    const done = span(
      'load',
      async () => {
        await clock.sleep(30);
        span('inner', () => tagMetric('le', 'reserved'));
        tagMetric('cache.hit', true);
      },
      { metricTags: { table: 'users' } },
    );
    await clock.advance(30).then(() => done);
    expect(() => span('load', fail())).toThrow();
    const read = (labels) => metric('span_processing_duration_seconds_sum', labels);
    expect([
      read({ operation: 'load', error: 'false', table: 'users', cache_hit: 'true' }),
      read({ operation: 'load', error: 'true' }),
    ]).toEqual([0.03, 0]);
    expect([read({ operation: 'inner', cache_hit: '' }), messages()]).toEqual([
      0,
      [expect.stringContaining('reserved')],
    ]);
  });

  it('has a bounded number of series, and none with metrics off', () => {
    const { metric, telemetry } = observedSystem({ metrics: { maxSeries: 5 } });
    for (let n = 0; n < 50; n++) span(`name ${n}`, () => {});
    expect(metric('span_processing_duration_seconds_count', { operation: '_other' })).toBe(45);
    telemetry.shutdown();
    expect(span('with no SDK', (own) => own.isRecording())).toBe(false);
  });

  it('obeys the off switches', () => {
    const { metric, spans } = observedSystem({ metrics: { enabled: false }, tracing: { enabled: false } });
    expect(span('off', traceToken)).toMatch(/^\w{32}$/);
    expect([metric('span_processing_duration_seconds_count'), spans()]).toEqual([undefined, []]);
  });

  it("does not take a message's tags for its own", async () => {
    const { system, metric } = observedSystem();
    const ref = system.spawn(actor('A', (_, sender) => (tagMetric('stray', 1), sender.tell('ok'))));
    await span('asking', () => ref.ask('x'));
    expect(metric('span_processing_duration_seconds_count', { stray: '' })).toBe(1);
  });

  it('never joins two flows that share a promise', async () => {
    const { clock, spanTree } = observedSystem();
    let cached;
    const flow = (name) =>
      withNewTrace(
        name,
        async () => {
          await (cached ??= span('fill cache', () => clock.sleep(10)));
          return span(`${name} goes on`, traceToken);
        },
        { token: name },
      );
    const tokens = Promise.all([flow('first'), flow('second')]);
    await clock.advance(10);
    expect(await tokens).toEqual(['first', 'second']);
    expect(spanTree()).toEqual(['first', '  fill cache', '  first goes on', 'second', '  second goes on']);
  });
});

describe.each([false, true])('@traced, with experimentalDecorators: %s', (experimentalDecorators) => {
  function compile(members) {
    const { outputText } = ts.transpileModule(`class Users { id = 7; ${members} }`, {
      compilerOptions: { target: 'ES2022', experimentalDecorators },
    });
    return new Function('traced', `${outputText}; return Users`)(traced);
  }

  it('names a span for each call, and keeps this, arguments and errors', async () => {
    const { spans } = observedSystem();
    const Users = compile(`
      @traced find(a, b) { return [this.id, a, b]; }
      @traced() static async count() { return 3; }
      @traced('named') async fails() { throw new Error('no'); }
      @traced({ attributes: { db: 'users' } }) tagged() {}`);
    const users = new Users();
    expect([users.find(1, 2), users.find.name, users.find.length, await Users.count(), users.tagged()]).toEqual([
      [7, 1, 2],
      'find',
      2,
      3,
      undefined,
    ]);
    await expect(users.fails()).rejects.toThrow('no');
    expect(spans()).toMatchObject([
      { name: 'Users.find' },
      { name: 'Users.count' },
      { name: 'Users.tagged', attributes: { db: 'users' } },
      { name: 'named', failed: true },
    ]);
  });

  it('refuses what is no method', () => {
    expect(() => compile('@traced field = () => {};')).toThrow('@traced goes on methods');
  });
});

describe('a stopwatch', () => {
  it('gives total and active time across actors, sampled or not', async () => {
    const { system, clock, metric } = observedSystem({}, { sampler: neverSampler() });
    const [a, b, c] = [1, 2, 3].map(() => system.spawn(actor('A', obey)));
    const readings = [];
    const stop = () => void readings.push(stopwatch.stop('order'));
    a.tell(() => (stop(), clock.sleep(100)));
    stopwatch.start('order', () => {
      clock.jump(1);
      a.tell((context) => {
        // These two overlap, and count once.
        for (const ref of [b, c]) ref.tell(() => clock.sleep(20));
        context.scheduleOnce(500, () => (clock.jump(4), stop(), stop()));
      });
    });
    await clock.advance(1000);
    expect(readings).toEqual([undefined, { total: 605, active: 25 }, undefined]);
    expect(
      ['stopwatch_duration_seconds_sum', 'stopwatch_active_duration_seconds_sum'].map((name) =>
        metric(name, { stopwatch: 'order' }),
      ),
    ).toEqual([0.605, 0.025]);
  });

  it('nests, up to a limit', () => {
    const { messages } = observedSystem();
    const nest = (depth) =>
      depth === 33 ? [stopwatch.stop('w0'), stopwatch.stop('w1')] : stopwatch.start(`w${depth}`, () => nest(depth + 1));
    expect([nest(0), messages()]).toEqual([
      [undefined, { total: 0, active: 0 }],
      [expect.stringContaining('at most 32')],
    ]);
  });
});

it('keeps to the off switches and the cap with no system', () => {
  const withVariables = (variables) => {
    vi.unstubAllEnvs();
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(`ACTORSCOPE_${name}`, value);
    const telemetry = testTelemetry();
    for (const name of 'abc') span(name, () => {});
    telemetry.shutdown();
    return [
      telemetry.spans().length,
      telemetry.metric('span_processing_duration_seconds_count', { operation: '_other' }),
      telemetry.metric('span_processing_duration_seconds_count'),
    ];
  };
  expect(withVariables({ TRACING__ENABLED: 'off', METRICS__MAX_SERIES: '1' })).toEqual([0, 2, 3]);
  expect(withVariables({ METRICS__ENABLED: 'off' })).toEqual([3, undefined, undefined]);
});
