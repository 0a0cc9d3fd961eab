import { instrument, loggerFor, uninstrument } from 'actorscope';
import { describe, expect, it, vi } from 'vitest';
import { actor, bareSystem, echo, fail, obey, observedSystem } from '../../support/actors.js';

const lines = (text, start) => text.split('\n').filter((line) => line.startsWith(start));

describe('messages', () => {
  it('are counted under the labels of their actor', async () => {
    const { system, clock, scrape } = observedSystem({}, { dispatchers: { io: {} } });
    const child = actor('Basket');
    const parent = system.spawn(
      actor('Baskets', (message, _, context) => context.spawn(child, { dispatcher: 'io' }).tell(message)),
    );
    for (let n = 0; n < 3; n++) parent.tell({ type: 'AddItem' });
    await clock.advance();
    expect(lines(scrape(), 'actor_messages_processed_total')).toEqual([
      'actor_messages_processed_total{actor_system="app",actor_group="/user/Baskets",actor_class="Baskets",actor_dispatcher="default",actor_message_type="AddItem"} 3',
      'actor_messages_processed_total{actor_system="app",actor_group="/user/Baskets/Basket",actor_class="Basket",actor_dispatcher="io",actor_message_type="AddItem"} 3',
    ]);
  });

  class Ping {}
  const hostile = {
    get type() {
      throw new Error('no');
    },
  };
  it.each([
    ['A', { type: 'A', _tag: 'B' }],
    ['B', { type: 1, _tag: 'B', kind: 'C' }],
    ['C', { kind: 'C' }],
    ['Ping', new Ping()],
    ['Array', []],
    ['object', {}],
    ['object', null],
    ['object', Object.create(null)],
    ['object', { constructor: { name: 'secret' } }],
    ['string', 'secret'],
    ['undefined', undefined],
    ['object', hostile],
  ])('have the type %s (%#)', async (type, message) => {
    const { system, clock, metric } = observedSystem();
    system.spawn(actor('A')).tell(message);
    await clock.advance();
    expect(metric('actor_messages_processed_total', { actor_message_type: type })).toBe(1);
  });

  it('take their type from messageType, unless it has none or throws', async () => {
    const { system, clock, metric } = observedSystem({ messageType: (message) => message.op });
    const ref = system.spawn(actor('A'));
    for (const message of [{ op: 'get' }, { type: 'Usual' }, null]) ref.tell(message);
    await clock.advance();
    expect(
      ['get', 'Usual', 'object'].map((type) => metric('actor_messages_processed_total', { actor_message_type: type })),
    ).toEqual([1, 1, 1]);
    expect(metric('actorscope_errors_total', { source: 'message-type' })).toBe(1);
  });

  it('are timed in the mailbox and in the handler, awaits included', async () => {
    const { system, clock, metric, scrape } = observedSystem();
    const ref = system.spawn(actor('A', obey));
    ref.tell(() => clock.jump(20));
    ref.tell(() => clock.sleep(300));
    ref.tell('quick');
    await clock.advance(1000);
    expect(metric('actor_processing_duration_seconds_sum')).toBeCloseTo(0.32);
    expect(metric('actor_mailbox_duration_seconds_sum')).toBeCloseTo(0.02 + 0.32);
    const buckets = Object.fromEntries(
      lines(scrape(), 'actor_processing_duration_seconds_bucket').map((line) => /le="(.*)"} (.*)/.exec(line).slice(1)),
    );
    expect(buckets).toMatchObject({
      '0.00001': '1',
      '0.01': '1',
      '0.025': '2',
      '0.25': '2',
      '0.5': '3',
      30: '3',
      '+Inf': '3',
    });
  });
});

describe('gauges', () => {
  it('show mailboxes, stashes, actors and the oldest handler exactly', async () => {
    const { system, clock, metric } = observedSystem();
    const read = () =>
      [
        'actor_running',
        'actor_mailbox_size',
        'actor_stash_size',
        'actor_mailbox_peak_size',
        'actor_processing_oldest_seconds',
      ].map((name) => metric(name));
    const [a, b] = [1, 2].map(() => system.spawn(actor('A', obey)));
    a.tell((context) => context.stash());
    await clock.advance();
    for (const ref of [a, b]) await (ref.tell(() => clock.sleep(4000)), clock.advance(1000));
    for (const ref of [a, a, a, b]) ref.tell('waits');
    expect(read()).toEqual([2, 4, 1, 3, 2]);
    await clock.advance(3000);
    expect(read()).toEqual([2, 0, 1, 3, 0]);
    await system.stop(a);
    await clock.advance(70_000);
    expect(read()).toEqual([1, 0, 0, 0, 0]);
  });

  it('keep the peak of a mailbox that stands still, for a minute after it has emptied', async () => {
    const { system, clock, metric } = observedSystem();
    const ref = system.spawn(actor('A', obey, { preStart: () => clock.sleep(600_000) }));
    for (let n = 0; n < 7; n++) ref.tell(n);
    const peaks = [];
    for (const ms of [590_000, 10_000 + 59_000, 12_000])
      await clock.advance(ms).then(() => peaks.push(metric('actor_mailbox_peak_size')));
    expect(peaks).toEqual([7, 7, 0]);
  });
});

describe('what goes wrong', () => {
  it('counts errors by type, from handlers and hooks, and restarts', async () => {
    const { system, clock, metric } = observedSystem();
    class Declined extends Error {}
    const ref = system.spawn(actor('A', obey, { preRestart() {}, postStop: fail(new SyntaxError()) }));
    for (const error of [new TypeError(), new Declined(), 'text']) ref.tell(fail(error));
    await clock.advance(1000);
    await system.stop(ref);
    expect(
      ['TypeError', 'Declined', 'string', 'SyntaxError'].map((type) =>
        metric('actor_errors_total', { error_type: type }),
      ),
    ).toEqual([1, 1, 1, 1]);
    expect([
      metric('actor_errors_total'),
      metric('actor_restarts_total'),
      metric('actor_messages_processed_total'),
    ]).toEqual([4, 3, 3]);
  });

  it('counts dead letters on their recipient, else on their sender, and logs all but no-sender', async () => {
    const { system, clock, metric, logs } = observedSystem();
    const full = system.spawn(actor('Full', echo), { name: 'full', mailbox: { capacity: 1 } });
    full.tell(1);
    full.tell(2);
    await clock.advance();
    await system.stop(full);
    await clock.advance(3_600_000);
    full.tell(3);
    expect(metric('actor_dead_letters_total', { actor_class: 'Full', reason: 'stopped' })).toBe(1);
    system.spawn(actor('Replier', echo)).tell(4);
    await clock.advance();
    expect(metric('actor_dead_letters_total', { actor_class: 'Replier', reason: 'no-sender' })).toBe(1);
    expect(logs).toMatchObject([
      { level: 'warn', reason: 'mailbox-full', actor_path: '/user/full' },
      { reason: 'stopped' },
    ]);
  });

  it.each([
    [true, [1, 1, 1]],
    [false, [undefined, undefined, undefined]],
  ])('has event-stream = %s', async (eventStream, counts) => {
    const { system, clock, metric } = observedSystem({ metrics: { eventStream } });
    system
      .spawn(
        actor('A', (_, sender, context) => (context.unhandled(), sender.tell('lost'), loggerFor(context).warn('hm'))),
      )
      .tell('x');
    await clock.advance();
    expect([
      metric('actor_messages_unhandled_total'),
      metric('actor_dead_letters_total'),
      metric('actor_log_events_total', { level: 'warn' }),
    ]).toEqual(counts);
  });
});

it('times asks by the actor asked and the outcome', async () => {
  const { system, clock, metric } = observedSystem();
  const ref = system.spawn(actor('Asked', obey));
  const messages = [(_, sender) => clock.sleep(40).then(() => sender.tell('ok')), fail(), 'unanswered'];
  const settled = Promise.allSettled(messages.map((message) => ref.ask(message, { timeout: 700 })));
  await clock.advance(1000);
  await settled;
  const sums = ['ok', 'error', 'timeout'].map((outcome) =>
    metric('actor_ask_duration_seconds_sum', { actor_class: 'Asked', outcome }),
  );
  expect(sums).toEqual([0.04, 0.04, 0.7]);
});

it("times routing, and gives routees the router's label", async () => {
  const { system, clock, metric } = observedSystem();
  const router = system.spawnRouter(actor('Worker'), {
    name: 'pool',
    size: 3,
    routing: { hashKey: (n) => (clock.jump(2), n) },
  });
  for (let n = 0; n < 5; n++) router.tell(n);
  await clock.advance();
  const names = [
    'actor_router_routing_duration_seconds_count',
    'actor_router_routing_duration_seconds_sum',
    'actor_messages_processed_total',
    'actor_running',
  ];
  expect(names.map((name) => metric(name, { actor_router: '/user/pool' }))).toEqual([5, 0.01, 5, 3]);
});

it("measures a dispatcher's queue, turns and busy time", async () => {
  const { system, clock, metric } = observedSystem({}, { dispatchers: { io: {} } });
  const read = (name) => metric(`actor_dispatcher_${name}`, { actor_dispatcher: 'io' });
  const refs = [1, 2].map(() =>
    system.spawn(
      actor('A', () => clock.jump(100)),
      { dispatcher: 'io' },
    ),
  );
  for (const ref of refs) ref.tell('work');
  expect(read('queue_size')).toBe(2);
  await clock.advance();
  expect(['queue_size', 'turns_total', 'busy_seconds_total', 'queue_duration_seconds_sum'].map(read)).toEqual([
    0, 2, 0.2, 0.1,
  ]);
});

it('keeps any text as text in a label', async () => {
  const { system, clock, scrape } = observedSystem();
  const ref = system.spawn(actor('A'));
  for (const type of ['a"} 1\nup{b="\\', '\ud800', '\ud801', `${'x'.repeat(300)}1`, `${'x'.repeat(300)}2`])
    ref.tell({ type });
  await clock.advance();
  const series = lines(scrape(), 'actor_messages_processed_total').map((line) => line.split('actor_message_type=')[1]);
  expect(series.slice(0, 2)).toEqual(['"a\\"} 1\\nup{b=\\"\\\\"} 1', '"\ufffd"} 2']);
  expect(series.slice(2).map((text) => text.length)).toEqual([261, 261]);
  expect(series[2]).not.toBe(series[3]);
});

describe('bounds', () => {
  it('leave 100,000 short-lived tracked actors at the cap, with an exact total', async () => {
    const { system, clock, metric, messages } = observedSystem({
      tracing: { enabled: false },
      metrics: { track: { includes: ['/user/job-*'] } },
    });
    const job = actor('Job', (_, __, context) => context.stop());
    for (let n = 0; n < 100_000; n++) {
      system.spawn(job, { name: `job-${n}` }).tell('run');
      if (n % 5000 === 0) await clock.advance();
    }
    await clock.advance();
    expect([
      metric('actorscope_series_sets'),
      metric('actor_messages_processed_total'),
      metric('actor_running'),
    ]).toEqual([2000, 100_000, 0]);
    expect(metric('actor_messages_processed_total', { actor_path: '' })).toBe(100_000 - 1999);
    expect(metric('actorscope_series_refused_total')).toBe(100_000 - 1999);
    expect(messages()).toEqual([expect.stringContaining('further tracked actors count in their groups')]);
  });

  it('count new groups as _other past max-series', async () => {
    const { system, clock, metric } = observedSystem({ metrics: { maxSeries: 2 } });
    for (const name of 'ABCDE') system.spawn(actor(name)).tell('x');
    await clock.advance();
    expect([
      metric('actor_messages_processed_total'),
      metric('actor_running', { actor_group: '_other' }),
      metric('actorscope_series_sets'),
    ]).toEqual([5, 3, 2]);
  });

  it('count new message and error types as _other past max-message-types, and warn once', async () => {
    const { system, clock, metric, scrape, messages } = observedSystem({ metrics: { maxMessageTypes: 3 } });
    const ref = system.spawn(
      actor('A', ({ type }) => fail(Object.assign(new Error(), { name: type }))()),
      { supervisor: 'resume' },
    );
    for (let n = 0; n < 50; n++) await (ref.tell({ type: `T${n}` }), clock.advance(20_000));
    expect([
      lines(scrape(), 'actor_messages_processed_total').length,
      lines(scrape(), 'actor_errors_total').length,
    ]).toEqual([4, 4]);
    expect([
      metric('actor_messages_processed_total', { actor_message_type: '_other' }),
      metric('actor_errors_total'),
    ]).toEqual([47, 50]);
    expect(messages().filter((text) => text.includes('actor_message_type'))).toHaveLength(1);
  });

  it('keep a set for series-retention after its last actor, and then make room', async () => {
    const { system, clock, metric } = observedSystem({ metrics: { seriesRetention: '1m', maxSeries: 1 } });
    const once = actor('A', (_, __, context) => context.stop());
    const totals = [];
    for (const ms of [59_000, 59_000, 60_000]) {
      system.spawn(once).tell('x');
      await clock.advance(ms);
      totals.push(metric('actor_messages_processed_total'));
    }
    expect(totals).toEqual([1, 2, undefined]);
    system.spawn(actor('B'));
    expect(metric('actor_running', { actor_class: 'B' })).toBe(1);
  });

  it("keep a terminated system's series for the retention", async () => {
    const { system, clock, metric, scrape } = observedSystem();
    await system.spawn(actor('A', echo)).ask('x');
    await system.terminate();
    expect(metric('actor_messages_processed_total')).toBe(1);
    await clock.advance(300_000);
    expect(scrape()).not.toContain('actor_system');
  });
});

it('adds up two systems of one name, and keeps two names apart', async () => {
  const { system, metric, scrape } = observedSystem();
  const [twin, other] = ['app', 'other'].map((name) => instrument(bareSystem({}, name).system, { configFile: false }));
  for (const each of [system, twin, other]) await each.spawn(actor('A', echo)).ask('x');
  expect(lines(scrape(), 'actor_running')).toHaveLength(2);
  uninstrument(twin);
  expect([
    metric('actor_messages_processed_total', { actor_system: 'app' }),
    metric('actor_running', { actor_system: 'app' }),
  ]).toEqual([2, 1]);
  expect(scrape()).toBe(scrape());
});

it("gives the process's age in whole seconds", () => {
  const { metric } = observedSystem();
  vi.spyOn(process, 'uptime').mockReturnValue(301.9);
  expect(metric('actorscope_uptime_seconds')).toBe(301);
});
