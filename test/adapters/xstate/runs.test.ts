import { loggerFor, mdc, metricsFor, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { instrumentXState, runReference } from 'actorscope/xstate';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fail } from '../../support/actors.js';
import { keeping } from '../../support/kept.js';
import { observedXState, VERSIONS } from '../../support/xstate.js';

describe.each(VERSIONS)('%s', (_, { createActor, createMachine, fromCallback, fromPromise, setup }) => {
  let seen;
  const note = () => seen.push([traceToken(), mdc.get('user')]);
  const job = setup({ actors: { work: fromPromise(async () => note()) } }).createMachine({
    id: 'job',
    initial: 'working',
    on: { Note: { actions: note }, Crash: { actions: fail() } },
    states: {
      working: { invoke: [{ src: 'work' }, { src: 'work' }], on: { Finish: 'done' } },
      done: { type: 'final' },
    },
  });
  const observing = (settings) => ((seen = []), observedXState(settings));
  const tracesIn = (spans) => new Set(spans().map(({ traceId }) => traceId)).size;
  const tokens = () => new Set(seen.map(([token]) => token));

  it.each([
    ['ok', (actor) => actor.send({ type: 'Finish' })],
    ['error', (actor) => actor.send({ type: 'Crash' })],
    ['cancelled', (actor) => actor.stop()],
  ])('a run that ends as %s is one trace with one token', async (outcome, end) => {
    const { observe, clock, spans, spanTree, metric } = observing();
    const actor = observe(createActor(job));
    actor.subscribe({ error() {} });
    actor.start();
    await clock.advance(2000);
    actor.send({ type: 'Note' });
    end(actor);
    expect([spanTree().filter((line) => line[0] !== ' '), tokens()]).toEqual([
      ['actor.run: job'],
      new Set([spans()[0].traceId]),
    ]);
    expect(spans().find(({ name }) => name === 'actor.run: job')).toMatchObject({
      failed: outcome === 'error',
      attributes: { 'actor.run.outcome': outcome },
    });
    expect(metric('actor_run_duration_seconds_sum', { outcome })).toBe(2);
  });

  it("leaves an event in its sender's flow, and gives none the fields of whoever started the run", () => {
    const { observe } = observing();
    const actor = mdc.run({ user: 'starter' }, () =>
      withNewTrace('start', () => observe(createActor(job)).start(), { token: 'run' }),
    );
    seen = [];
    actor.send({ type: 'Note' });
    mdc.run({ user: 'sender' }, () => actor.send({ type: 'Note' }));
    withNewTrace('request', () => actor.send({ type: 'Note' }), { token: 'own' });
    expect(seen).toEqual([
      ['run', undefined],
      ['run', 'sender'],
      ['own', undefined],
    ]);
  });

  it.each([
    ['age', { maxTraceAge: 5000 }, (clock) => clock.advance(7000)],
    ['size', { maxSpansPerTrace: 20 }, (_, actor) => Array.from({ length: 20 }, () => actor.send({ type: 'Other' }))],
  ])('ends the span at the greatest %s of a trace, and still times the run', async (_, tracing, outgrow) => {
    const { observe, clock, spans, metric } = observing({ tracing });
    const actor = observe(createActor(job)).start();
    await outgrow(clock, actor);
    expect(spans().find(({ name }) => name === 'actor.run: job').attributes['actor.run.outcome']).toBe('running');
    for (const type of ['Note', 'Note', 'Finish']) actor.send({ type });
    expect([tokens().size, metric('actor_run_duration_seconds_count', { outcome: 'ok' })]).toEqual([3, 1]);
  });

  it('a machine that serves has one trace for its start, and one for each later event', async () => {
    const { observe, clock, spans, spanTree } = observing();
    const server = job.provide({}).config;
    const states = { working: { invoke: server.states.working.invoke } };
    const actor = observe(createActor(createMachine({ ...server, states }, job.implementations))).start();
    await clock.advance();
    expect([spanTree()[0], tracesIn(spans), tokens().size]).toEqual(['actor.start: job', 1, 1]);
    for (const type of ['Note', 'Note']) actor.send({ type });
    expect([tracesIn(spans), tokens().size]).toEqual([3, 3]);
  });

  it('a restored run links to its earlier self, and keeps its token and its times', async () => {
    const { observe, clock, spans, metric } = observing();
    const wall = vi.spyOn(Date, 'now').mockReturnValue(1.8e12);
    const first = observe(createActor(job)).start();
    await clock.advance(1000);
    const [snapshot, continues] = [first.getPersistedSnapshot(), runReference(first)];
    first.stop();
    wall.mockReturnValue(1.8e12 + 60_000);
    const later = observe(createActor(job, { snapshot }), { continues }).start();
    for (const type of ['Note', 'Finish']) later.send({ type });
    const [before, after] = spans().filter(({ name }) => name === 'actor.run: job');
    expect([after.links, tokens().size, tracesIn(spans)]).toMatchObject([
      [{ traceId: before.traceId, spanId: before.spanId }],
      1,
      2,
    ]);
    expect([
      metric('actor_run_duration_seconds_sum', { outcome: 'ok' }),
      metric('actor_state_duration_seconds_sum'),
    ]).toEqual([61, 61]);
    expect([runReference(later), runReference(createActor(job))]).toEqual([undefined, undefined]);
  });

  it('opens a reference of format 1', () => {
    const { observe, metric } = observing();
    vi.spyOn(Date, 'now').mockReturnValue(1_800_000_009_000);
    const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
    const continues = `{"format":1,"headers":{"traceparent":"${traceparent}"},"since":1800000000000,"states":[["working",1800000005000]]}`;
    const snapshot = { status: 'active', value: 'working', context: {}, children: {} };
    observe(createActor(job, { snapshot }), { continues }).start().send({ type: 'Note' });
    expect([tokens(), metric('actor_state_oldest_seconds')]).toEqual([new Set(['a'.repeat(32)]), 4]);
  });

  it.each(['no JSON', '{"format":2}', '{"format":1}', 7])(
    'starts with the reference %j, and reports it',
    (continues) => {
      const { observe, logs, metric } = observing();
      observe(createActor(job), { continues }).start();
      expect([logs.map(({ msg }) => msg), metric('actor_state_running')]).toEqual([
        [expect.stringContaining('continues')],
        1,
      ]);
    },
  );

  it('observes a tree that is stopped, put back and started again', () => {
    const { observe, metric, logs } = observing();
    const child = createMachine({ id: 'bulb', initial: 'cold', states: { cold: { on: { Heat: 'hot' } }, hot: {} } });
    const lamp = createMachine({
      id: 'lamp',
      context: ({ self }) => ({ presses: metricsFor(self).createRate('presses'), log: loggerFor(self) }),
      invoke: [{ id: 'bulb', src: child }, { src: fromCallback(() => {}) }],
      on: { Press: { actions: ({ context }) => (context.presses.mark(), context.log.info('pressed')) } },
    });
    const root = observe(createActor(lamp)).start();
    // This is what React's StrictMode has the hooks of XState do.
    const saved = [root, ...Object.values(root.getSnapshot().children)].map((ref) => [ref, ref.getSnapshot()]);
    root.stop();
    for (const [ref, snapshot] of saved) Object.assign(ref, { _processingStatus: 0, _snapshot: snapshot });
    root.send({ type: 'Press' });
    root.start().send({ type: 'Press' });
    root.getSnapshot().children.bulb.send({ type: 'Heat' });
    const names = [
      'actor_running',
      'actor_messages_processed_total',
      'presses_total',
      'actor_mailbox_size',
      'actor_state_running',
    ];
    expect([...names.map((name) => metric(name)), logs.length]).toEqual([3, 3, 2, 0, 2, 2]);
    root.stop();
    expect(
      ['actor_running', 'actor_state_running', 'actor_run_duration_seconds_count'].map((name) => metric(name)),
    ).toEqual([0, 0, 2]);
  });

  it('under tail sampling, keeps a failed run whole, and no run for its length', async () => {
    const { exported } = await keeping({ latency: 200 });
    seen = [];
    const [slow, failing] = [0, 1].map(() => instrumentXState(createActor(job), { system: 'kept', configFile: false }));
    onTestFinished(() => void uninstrument(slow));
    failing.subscribe({ error() {} });
    for (const actor of [slow, failing]) actor.start();
    await new Promise((resolve) => setTimeout(resolve, 250));
    slow.send({ type: 'Finish' });
    for (const type of ['Other', 'Crash']) failing.send({ type });
    const spans = await exported();
    expect(spans.filter(({ parentSpanId }) => !parentSpanId)).toMatchObject([
      { name: 'actor.run: job', attributes: { 'actor.run.outcome': 'error' } },
    ]);
    expect(spans.find(({ name }) => name.endsWith('Other')).attributes['xstate.outcome']).toBe('unhandled');
  });
});
