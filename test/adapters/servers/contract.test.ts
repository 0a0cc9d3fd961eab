/** The cases of test/probe/contract.test.ts, with the two actors in two processes and a real NATS or Redis between them. */
import { describe, expect, it } from 'vitest';
import { eventually } from '../../support/processes.js';
import { peers } from './peers.js';

const KEPT_ONLY = { tracesPerSecond: 0 };
const receives = (spans) => spans.filter(({ name }) => name.startsWith('actor.receive'));
/** Only Moleculer's callers have spans, which its own cases below look at. */
const withoutCalls = ({ line }) => line.replace(/moleculer\.call: \S+ > /g, '');

describe.each(['moleculer', 'moleculer-0.14', 'bullmq', 'bullmq-5'])('%s', (library) => {
  it('counts and times messages, with the wait apart from the work', async () => {
    const { front, back } = await peers(library);
    const job = [['call', 'Back', 'Job', [['sleep', 100]]]];
    await front.run(['together', job, job]);
    const labels = { actor_system: 'app', actor_group: '/user/Back', actor_class: 'Back' };
    const names = [
      'messages_processed_total',
      'mailbox_duration_seconds_count',
      'running',
      'processing_duration_seconds_sum',
      'mailbox_duration_seconds_sum',
    ];
    const values = await Promise.all(names.map((name) => back.metric(`actor_${name}`, labels)));
    expect(values).toEqual([2, 2, 1, expect.toSatisfy((sum) => sum > 0.19), expect.toSatisfy((sum) => sum > 0)]);
    await back.run(['stop']);
    const processed = { actor_message_type: 'Job' };
    expect([
      await back.metric('actor_running'),
      await back.metric('actor_messages_processed_total', processed),
    ]).toEqual([0, 2]);
    expect(await front.metric('actor_messages_processed_total', labels)).toBeUndefined();
  });

  it("makes each receive a child of its own sender's span", async () => {
    const { front, exported } = await peers(library);
    const under = (name) => [['span', name, [['call', 'Back', 'Job', [['sleep', 10]]]]]];
    await front.run(['call', 'Front', 'Go', [['together', under('first'), under('second')]]]);
    const spans = await exported((all) => expect(receives(all)).toHaveLength(3));
    expect(receives(spans).map(withoutCalls).sort()).toEqual([
      'Back: actor.receive: Front.Go > first > actor.receive: Back.Job',
      'Back: actor.receive: Front.Go > second > actor.receive: Back.Job',
      'Front: actor.receive: Front.Go',
    ]);
    expect(spans.find(({ name }) => name === 'actor.receive: Back.Job').attributes).toMatchObject({
      'actor.path': '/user/Back',
      'actor.sender.path': '/user/Front',
    });
  });

  it.each(['always', 'never'])(
    'carries tokens and fields to log lines, through a timer, and leaks none (%s)',
    async (type) => {
      const { front, back } = await peers(library, { sampler: { type } });
      const request = (token) => [
        ['request', token, [['call', 'Back', 'Go', [['later', 'Back', 'Job', [['log', token]]]]]]],
      ];
      await front.run(['together', request('t'), request('u')]);
      await eventually(() => expect(back.logs()).toHaveLength(2));
      await front.run(['call', 'Back', 'Job', [['log', 'without']]]);
      await eventually(() => expect(back.logs()).toHaveLength(3));
      expect(
        back
          .logs()
          .map((line) => [line.msg, line.actor_path, line.trace_token, line.user])
          .sort(),
      ).toEqual([
        ['t', '/user/Back', 't', 't'],
        ['u', '/user/Back', 'u', 'u'],
        ['without', '/user/Back', expect.stringMatching(/^\w{32}$/), undefined],
      ]);
    },
  );

  it('counts a failure, marks its span, and gives the sender the error', async () => {
    const { front, back, exported } = await peers(library);
    expect(await front.run(['call', 'Back', 'Go', [['fail']]])).toBe('failed: too far');
    expect(await back.metric('actor_errors_total', { actor_class: 'Back', error_type: 'RangeError' })).toBe(1);
    await exported((spans) =>
      expect(receives(spans)).toMatchObject([{ status: { code: 2 }, attributes: { 'error.type': 'RangeError' } }]),
    );
  });

  it('takes the same settings, and explains them', async () => {
    const settings = {
      actors: { '/user/Back': { tracing: { messages: { excludes: 'Tick' } }, thresholds: { processingTime: 500 } } },
      metrics: { track: { includes: 'class:Back' }, groups: { all: { includes: '/user/**' } } },
    };
    const { front, back } = await peers(library, { settings });
    await front.run(['call', 'Back', 'Tick', [['sleep', 550]]]);
    expect(await back.metric('actor_events_total', { actor_group: 'all', actor_path: '/user/Back' })).toBe(1);
    expect(await back.run(['explain', '/user/Back'])).toMatch(/\(Back\).*processing-time +500/s);
  });

  it('keeps custom totals after a stop, and goes on working after uninstrument()', async () => {
    const { front, back } = await peers(library);
    await front.run(['call', 'Back', 'Go', [['sell']]]);
    const totals = async () => [await back.metric('sold_total', { actor_class: 'Back' }), await back.metric('open')];
    expect(await totals()).toEqual([2, 1]);
    await back.run(['stop']);
    expect(await totals()).toEqual([2, undefined]);
    await front.run(['uninstrument']);
    expect(await back.run(['call', 'Front', 'Go', [['metricsUrl']]])).toMatch(/^http/);
    expect(await front.scrape()).not.toContain('actor_system');
  });

  it('splits an endless flow, and keeps its token', async () => {
    const { front, back, exported } = await peers(library, { settings: { tracing: { maxSpansPerTrace: 3 } } });
    const poll = (left) =>
      left === 0 ? [['log', 'last']] : [['later', left % 2 ? 'Back' : 'Front', 'Job', poll(left - 1)]];
    await front.run(['request', 't', poll(21)]);
    const spans = await exported((all) => expect(receives(all)).toHaveLength(21));
    const traces = new Set(spans.map(({ traceId }) => traceId));
    expect([traces.size > 2, spans.filter(({ links }) => links.length > 0).length]).toEqual([true, traces.size - 1]);
    expect(back.logs()).toMatchObject([{ msg: 'last', trace_token: 't' }]);
  });
});

describe.each(['moleculer', 'moleculer-0.14'])('%s', (library) => {
  it('keeps the whole trace of a failed call in both processes, even if the caller catches the error', async () => {
    const { front, expectLines } = await peers(library, { sampler: KEPT_ONLY });
    const request = (steps) => [
      'request',
      't',
      [['caught', [['call', 'Back', 'Job', [['span', 'query', []], ...steps]]]]],
    ];
    await front.run(request([]), request([['fail']]));
    await expectLines([
      'Front: request',
      'Front: request > moleculer.call: Back.Job',
      'Back: request > moleculer.call: Back.Job > actor.receive: Back.Job',
      'Back: request > moleculer.call: Back.Job > actor.receive: Back.Job > query',
    ]);
  });

  it('makes dead letters of what the bulkhead refuses, and of what comes after the stop', async () => {
    const { front, back } = await peers(library);
    await back.run(['together', ...Array(5).fill([['caught', [['call', 'Back', 'Job', []]]]])]);
    await back.run(['stop']);
    await eventually(async () => {
      await front.run(['call', 'Front', 'Go', [['call', 'Back', 'Job', []]]]);
      expect(await front.metric('actor_dead_letters_total', { actor_class: 'Front' })).toBeGreaterThan(0);
    });
    const names = ['dead_letters_total', 'messages_processed_total', 'mailbox_size'];
    expect(await Promise.all(names.map((name) => back.metric(`actor_${name}`)))).toEqual([2, 3, 0]);
  });
});

describe.each(['bullmq', 'bullmq-5'])('%s', (library) => {
  it('keeps the whole trace of a failed job in each process where it failed', async () => {
    const { front, expectLines } = await peers(library, { sampler: KEPT_ONLY });
    const request = (steps) => ['request', 't', [['call', 'Back', 'Job', [['span', 'query', []], ...steps]]]];
    await front.run(request([]), request([['fail']]));
    await expectLines([
      'Front: request',
      'Back: request > actor.receive: Back.Job',
      'Back: request > actor.receive: Back.Job > query',
    ]);
  });
});

it.each([
  ['sampled', { type: 'always' }],
  ['kept', KEPT_ONLY],
])('makes no second span beside bullmq-otel, in a %s trace', async (_, sampler) => {
  const { front, back, exported } = await peers('bullmq', { sampler, withOtel: true });
  await front.run(['request', 't', [['call', 'Back', 'Job', [['span', 'query', [['log', 'line']]], ['fail']]]]]);
  const spans = await exported((all) =>
    expect(all.map(({ line }) => line)).toContain('Back: request > add Back.Job > process Back > query'),
  );
  expect([receives(spans), back.logs()[0]]).toMatchObject([[], { trace_token: 't', actor_path: '/user/Back' }]);
  const names = ['actor_message_failures_total', 'bullmq_job_wait_seconds_count'];
  expect(await Promise.all(names.map((name) => back.metric(name, { actor_message_type: 'Job' })))).toEqual([1, 1]);
});
