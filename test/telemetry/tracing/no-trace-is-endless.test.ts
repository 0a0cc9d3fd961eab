import { mdc, span, traceToken, withNewTrace } from 'actorscope';
import { rateLimitingSampler } from 'actorscope/node';
import { ManualClock } from 'actorscope/testing';
import { describe, expect, it } from 'vitest';
import { actor, obey, observedSystem } from '../../support/actors.js';

function tracesOf(spans) {
  const traces = new Map();
  for (const each of spans) traces.set(each.traceId, [...(traces.get(each.traceId) ?? []), each]);
  return [...traces.values()];
}

function expectLinked(traces) {
  const last = traces.slice(0, -1).map((spans) => [{ traceId: spans.at(-1).traceId, spanId: spans.at(-1).spanId }]);
  expect(traces.map(([root]) => root.links)).toEqual([[], ...last]);
}

it('splits an endless ping-pong into linked traces with one token', async () => {
  const { system, clock, spans } = observedSystem({ tracing: { start: { includes: [] } } });
  const tokens = new Set();
  const player = actor(
    'Player',
    (left, sender, context) => (tokens.add(traceToken()), left > 0 && sender.tell(left - 1, context.self)),
  );
  const [ping, pong] = [system.spawn(player), system.spawn(player)];
  span('serve', () => ping.tell(3498, pong));
  await clock.advance();
  const traces = tracesOf(spans());
  expect(traces.map(({ length }) => length)).toEqual([1000, 1000, 1000, 500]);
  expectLinked(traces);
  expect([...tokens]).toEqual([traces[0][0].traceId]);
  expect(traces[3][0].attributes['actorscope.token']).toBe(traces[0][0].traceId);
});

it.each([
  [{}, 6],
  [{ maxTraceAge: '2m' }, 3],
  [{ maxSpansPerTrace: 4 }, 4],
])('splits the trace of a timer that sets itself again (%j)', async (tracing, size) => {
  const { system, clock, spans } = observedSystem({ tracing });
  system.spawn(actor('Poller', (message, _, context) => void context.scheduleOnce(60_000, message))).tell('poll');
  await clock.advance(11 * 60_000);
  const traces = tracesOf(spans());
  expect(traces.map(({ length }) => length)).toEqual(Array(12 / size).fill(size));
  expectLinked(traces);
});

it('samples an unsampled flow anew when it is old', async () => {
  const clock = new ManualClock();
  const { system, spans } = observedSystem({}, { clock, sampler: rateLimitingSampler(1, { clock }) });
  span('takes the only token', () => {});
  system.spawn(actor('Poller', (message, _, context) => void context.scheduleOnce(60_000, message))).tell('poll');
  await clock.advance(5 * 60_000);
  expect(spans()).toHaveLength(1);
  await clock.advance(60_000);
  expect(spans()).toHaveLength(2);
});

describe('timers', () => {
  async function timed(tracing, schedule = 'scheduleOnce') {
    const { system, clock, spanTree } = observedSystem({ tracing });
    const seen = [];
    const ref = system.spawn(
      actor('A', (message, ...rest) =>
        message === 'tick' ? void seen.push([traceToken() === 't', mdc.get('k')]) : obey(message, ...rest),
      ),
    );
    mdc.run({ k: 1 }, () =>
      withNewTrace('request', () => ref.tell((context) => void context[schedule](10, 'tick')), { token: 't' }),
    );
    await clock.advance(20);
    return { seen, tree: spanTree().slice(2) };
  }
  const [timer, receive] = ['actor.timer: A.string', 'actor.receive: A.string'];

  it.each([
    ['off', false, [`    ${receive}`]],
    ['off', true, [`    ${timer}`, `      ${receive}`]],
    ['on', false, [`    ${timer}`, `      ${receive}`]],
    ['on', true, [`    ${timer}`, `      ${receive}`]],
    ['when-debug', false, [`    ${receive}`]],
  ])('with auto-trace = %s and build-spans = %s', async (autoTrace, buildSpans, tree) => {
    expect(await timed({ autoTrace, scheduler: { buildSpans } })).toEqual({ tree, seen: [[true, 1]] });
  });

  it('start clean with connect-traces = off', async () => {
    expect(await timed({ scheduler: { connectTraces: false, buildSpans: true } })).toEqual({
      tree: [timer, `  ${receive}`],
      seen: [[false, undefined]],
    });
  });

  it('start clean at each repeated tick', async () => {
    expect(await timed({}, 'scheduleRepeatedly')).toEqual({
      tree: [receive, receive],
      seen: Array(2).fill([false, undefined]),
    });
  });
});
