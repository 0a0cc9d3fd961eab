/** What holds for every runtime behind the probe. */
import { AsyncResource } from 'node:async_hooks';
import { explain, loggerFor, mdc, metricsFor, span, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { neverSampler } from 'actorscope/node';
import { describe, expect, it } from 'vitest';
import { actor, fail, observedSystem } from '../support/actors.js';
import { adapterSystem } from '../support/adapter.js';
import { observedXState, VERSIONS } from '../support/xstate.js';

/**
 * Each runtime gives an actor front, of class Front, and its child back, of class Back. A message's `work` is called with
 * the actor as metricsFor() takes it, and a function that has it send a message later.
 */
function ours(settings, options) {
  const made = observedSystem(settings, options);
  const receive = (message, _, context) => void message.work?.(context, (ms, later) => context.scheduleOnce(ms, later));
  const create = (context) => context.spawn(actor('Back', receive), { name: 'back', supervisor: 'stop' });
  const front = made.system.spawn(actor('Front', receive, { create }), { name: 'front', supervisor: 'stop' });
  const refs = { front, back: made.system.find('/user/front/back') };
  return {
    ...made,
    whole: made.system,
    send: (name, message) => refs[name].tell(message),
    stop: () => made.system.stop(front),
  };
}

const onXState =
  ({ createActor, createMachine, enqueueActions, spawnChild }) =>
  (settings, options) => {
    const made = observedXState(settings, options);
    const actions = enqueueActions(({ event, self, enqueue }) => {
      event.work?.(self, (delay, later) => enqueue.raise(later, { delay }));
    });
    const back = createMachine({ id: 'Back', on: { '*': { actions } } });
    const machine = createMachine({ id: 'Front', entry: spawnChild(back, { id: 'back' }), on: { '*': { actions } } });
    const clock = {
      setTimeout: (work, ms) => made.clock.setTimeout(work, ms),
      clearTimeout: (timer) => timer.cancel(),
    };
    const front = made.observe(createActor(machine, { id: 'front', clock }));
    front.subscribe({ error() {} });
    const refs = { front: front.start(), back: front.getSnapshot().children.back };
    return { ...made, whole: front, send: (name, message) => refs[name].send(message), stop: () => front.stop() };
  };

/** Mailboxes made by hand, which run one message at a time and stop their actor when a message fails. */
function onAdapter(settings, options) {
  const made = adapterSystem(settings, options);
  const front = made.system.actor({ type: 'Front', id: 'front' });
  const actors = { front, back: made.system.actor({ type: 'Back', id: 'back', parent: front }) };
  const queues = { front: [], back: [] };
  const drain = (name) => {
    const self = actors[name];
    const later = (ms, message) =>
      made.clock.setTimeout(
        AsyncResource.bind(() => send(name, message)),
        ms,
      );
    try {
      for (const envelope of queues[name]) envelope.run(() => envelope.message.work?.(self, later));
    } catch {
      self.stop();
    }
    queues[name] = [];
  };
  const send = (name, message) => {
    if (queues[name].push(actors[name].enqueue(message)) === 1) queueMicrotask(() => drain(name));
  };
  return { ...made, whole: made.system, send, stop: () => front.stop() };
}

const BY_NAME = { front: '/user/front', back: '/user/front/back' };

describe.each([
  ['our runtime', ours, BY_NAME],
  ...VERSIONS.map(([name, xstate]) => [name, onXState(xstate), BY_NAME]),
  ['the adapter', onAdapter, { front: '/user/Front/front', back: '/user/Front/front/Back/back' }],
])('%s', (_, start, paths) => {
  it('counts and times messages, by the chain of classes', async () => {
    const { send, clock, metric, stop } = start();
    send('back', { type: 'Job', work: () => (send('back', { type: 'Job' }), clock.jump(40)) });
    await clock.advance();
    const labels = { actor_system: 'app', actor_group: '/user/Front/Back', actor_class: 'Back' };
    const names = [
      'messages_processed_total',
      'processing_duration_seconds_sum',
      'mailbox_duration_seconds_sum',
      'mailbox_size',
      'mailbox_peak_size',
      'running',
    ];
    expect(names.map((name) => metric(`actor_${name}`, labels))).toEqual([2, 0.04, 0.04, 0, 1, 1]);
    await stop();
    expect([metric('actor_running'), metric('actor_messages_processed_total', { actor_message_type: 'Job' })]).toEqual([
      0, 2,
    ]);
  });

  it("makes each receive a child of its own sender's span, also for one message object", async () => {
    const { send, clock, spanTree, spans } = start();
    const shared = { type: 'Job' };
    const twice = () => ['first', 'second'].forEach((name) => span(name, () => send('back', shared)));
    send('front', { type: 'Go', work: () => send('back', { type: 'Busy', work: twice }) });
    await clock.advance();
    const job = '      actor.receive: Back.Job';
    expect(spanTree()).toEqual([
      'actor.receive: Front.Go',
      '  actor.receive: Back.Busy',
      '    first',
      job,
      '    second',
      job,
    ]);
    expect(spans()[1].attributes).toMatchObject({
      'actor.path': paths.back,
      'actor.sender.path': paths.front,
    });
  });

  it.each([[undefined], [neverSampler()]])(
    'carries tokens and fields to log lines, through a timer, and leaks none (%s)',
    async (sampler) => {
      const { send, clock, logs } = start({}, { sampler });
      const log = { type: 'Log', work: (self) => loggerFor(self).info('line') };
      mdc.run({ user: 'u' }, () =>
        withNewTrace('request', () => send('back', { type: 'Go', work: (__, later) => later(10, log) }), {
          token: 't',
        }),
      );
      await clock.advance(10);
      send('back', log);
      await clock.advance();
      expect(logs.map((line) => [line.actor_path, line.trace_token === 't', line.user])).toEqual([
        [paths.back, true, 'u'],
        [paths.back, false, undefined],
      ]);
      expect([logs[1].trace_token.length, traceToken()]).toEqual([32, undefined]);
    },
  );

  it('counts a failure, marks its span, and makes dead letters of what waits or comes later', async () => {
    const { send, clock, metric, spans } = start({ tracing: { lifecycle: false } });
    send('front', { type: 'Go', work: () => (send('front', { type: 'Waits' }), fail(new RangeError())()) });
    await clock.advance();
    send('front', { type: 'Late' });
    const front = (name, labels) => metric(name, { actor_class: 'Front', ...labels });
    expect([
      front('actor_errors_total', { error_type: 'RangeError' }),
      front('actor_dead_letters_total', { reason: 'stopped' }),
      front('actor_mailbox_size'),
      front('actor_running'),
    ]).toEqual([1, 2, 0, 0]);
    expect(spans()).toMatchObject([{ failed: true, attributes: { 'error.type': 'RangeError' } }]);
  });

  it('takes the same settings, and explains them', async () => {
    const actors = {
      [paths.front]: {
        propagateToChildren: true,
        tracing: { messages: { excludes: 'Tick' } },
        thresholds: { processingTime: 5 },
      },
    };
    const { send, clock, metric, spanTree, whole } = start({
      actors,
      metrics: { track: { includes: 'class:Back' }, groups: { all: { includes: '/user/**' } } },
    });
    send('back', { type: 'Tick', work: () => clock.jump(6) });
    send('back', { type: 'Job' });
    await clock.advance();
    expect([spanTree(), metric('actor_events_total', { actor_group: 'all', actor_path: paths.back })]).toEqual([
      ['actor.receive: Back.Job'],
      1,
    ]);
    expect(String(explain(whole, paths.back))).toMatch(
      new RegExp(`\\(Back\\).*processing-time +5 .*inherited from ${paths.front}`, 's'),
    );
  });

  it('keeps custom totals after a stop, and goes on working after uninstrument()', async () => {
    const { send, clock, metric, stop, whole, scrape } = start();
    send('back', {
      type: 'Go',
      work: (self) => [metricsFor(self).createRate('sold').mark(2), metricsFor(self).createCounter('open').increment()],
    });
    await clock.advance();
    expect([metric('sold_total', { actor_class: 'Back' }), metric('open')]).toEqual([2, 1]);
    await stop();
    expect([metric('sold_total'), metric('open')]).toEqual([2, undefined]);
    uninstrument(whole);
    expect(scrape()).not.toContain('actor_system');
  });

  it('splits an endless flow', async () => {
    const { send, clock, spans } = start({ tracing: { maxSpansPerTrace: 3 } });
    const again = { type: 'Poll', work: (__, later) => later(10, again) };
    send('back', again);
    await clock.advance(80);
    expect(spans().map(({ links }) => links.length)).toEqual([0, 0, 0, 1, 0, 0, 1, 0, 0]);
  });
});
