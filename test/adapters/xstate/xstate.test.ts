import { instrument, loggerFor, mdc, metricsFor, span, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { instrumentXState } from 'actorscope/xstate';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { fail } from '../../support/actors.js';
import { runScript } from '../../support/processes.js';
import { observedXState, VERSIONS } from '../../support/xstate.js';

describe.each(VERSIONS)('%s', (_, xstate) => {
  const {
    assign,
    createActor,
    createMachine,
    fromCallback,
    fromObservable,
    fromPromise,
    fromTransition,
    raise,
    sendParent,
    sendTo,
    setup,
    SimulatedClock,
    spawnChild,
    stopChild,
  } = xstate;
  const short = (lines) => lines.map((line) => line.replace('actor.', ''));

  function invoking(logic, states = {}) {
    return setup({ actors: { work: logic } }).createMachine({
      id: 'order',
      initial: 'idle',
      states: {
        idle: { on: { Go: 'busy' } },
        busy: {
          invoke: { id: 'job', src: 'work', onDone: 'done', onError: 'failed' },
          on: { Cancel: 'idle', Result: 'done' },
          ...states,
        },
        done: {},
        failed: {},
      },
    });
  }

  it('gives an invoked promise a span for its whole duration, and its context after an await', async () => {
    const { observe, clock, spanTree, spans, metric } = observedXState();
    const work = fromPromise(
      async () => (await clock.sleep(30), span(`after an await, as ${mdc.get('user')}`, () => {})),
    );
    mdc.run({ user: 'u' }, () =>
      observe(createActor(invoking(work)))
        .start()
        .send({ type: 'Go' }),
    );
    await clock.advance(29);
    expect(spans()).toMatchObject([{ attributes: { 'xstate.state.before': 'idle', 'xstate.state.after': 'busy' } }]);
    await clock.advance(1);
    expect(short(spanTree())).toEqual([
      'receive: order.Go',
      '  invoke: work',
      '    after an await, as u',
      '    receive: work.xstate.promise.resolve',
      '      receive: order.xstate.done.actor.job',
    ]);
    expect([
      metric('actor_invocation_duration_seconds_sum', { actor_group: '/user/order/work', outcome: 'ok' }),
      metric('actor_running'),
    ]).toEqual([0.03, 1]);
  });

  it.each([
    ['a promise that rejects', () => fromPromise(async () => fail(new RangeError())())],
    ['a promise that throws at once', () => fromPromise(fail(new RangeError()))],
    ['a callback that throws', () => fromCallback(fail(new RangeError()))],
    [
      'an observable that fails',
      () =>
        fromObservable(() => ({ subscribe: (observer) => (observer.error(new RangeError()), { unsubscribe() {} }) })),
    ],
    ['a machine whose context throws', () => createMachine({ context: fail(new RangeError()) })],
    ['a machine whose entry action throws', () => createMachine({ entry: fail(new RangeError()) })],
  ])('counts the error of %s once, though onError swallows it', async (__, logic) => {
    const { observe, clock, spans, metric } = observedXState();
    const order = observe(createActor(invoking(logic()))).start();
    order.send({ type: 'Go' });
    await clock.advance();
    expect([
      order.getSnapshot().value,
      metric('actor_errors_total'),
      metric('actor_errors_total', { actor_class: 'work', error_type: 'RangeError' }),
      metric('actor_running'),
    ]).toEqual(['failed', 1, 1, 1]);
    expect(spans().find(({ name }) => name === 'actor.invoke: work')).toMatchObject({
      failed: true,
      attributes: { 'actor.invocation.outcome': 'error' },
    });
  });

  it('takes a name and tags for the span of an invocation', () => {
    const { observe, spans } = observedXState({
      tracing: { spans: { invoke: { operation: 'call', tags: { layer: 'io' } } } },
    });
    observe(createActor(fromPromise(() => new Promise(() => {}))))
      .start()
      .stop();
    expect(spans()).toMatchObject([{ name: 'call: Actor', attributes: { layer: 'io' } }]);
  });

  it('ends the span of an invocation that is cancelled', () => {
    const { observe, spans, metric } = observedXState();
    const order = observe(createActor(invoking(fromPromise(() => new Promise(() => {}))))).start();
    for (const type of ['Go', 'Cancel']) order.send({ type });
    expect([
      spans()[1].attributes['actor.invocation.outcome'],
      metric('actor_invocation_duration_seconds_count', { outcome: 'cancelled' }),
      metric('actor_running'),
    ]).toEqual(['cancelled', 1, 1]);
  });

  it("lends an invoked callback its caller's context only while it starts", async () => {
    const { observe, clock, spanTree } = observedXState();
    const tokens = [];
    const listen = fromCallback(({ sendBack }) => {
      tokens.push(traceToken());
      clock.setTimeout(() => (tokens.push(traceToken()), sendBack({ type: 'Result' })), 10);
    });
    const order = observe(createActor(invoking(listen))).start();
    withNewTrace('request', () => order.send({ type: 'Go' }), { token: 't' });
    await clock.advance(10);
    expect([tokens, short(spanTree())]).toEqual([
      ['t', undefined],
      [
        'request',
        '  receive: order.Go',
        '    invoke: work',
        '      start: work',
        'receive: order.Result',
        '  stop: work',
      ],
    ]);
  });

  it('follows sendTo, sendParent and raise, and records nested states', () => {
    const { observe, spanTree, spans } = observedXState();
    const child = createMachine({ id: 'child', on: { Ping: { actions: sendParent({ type: 'Pong' }) } } });
    const machine = createMachine({
      id: 'parent',
      entry: spawnChild(child, { id: 'c' }),
      initial: 'a',
      states: {
        a: {
          on: {
            Go: { actions: sendTo('c', { type: 'Ping' }) },
            Pong: { actions: raise({ type: 'Inner' }) },
            Inner: 'b',
          },
        },
        b: { entry: () => span('entered', () => {}), initial: 'c', states: { c: {} } },
      },
    });
    observe(createActor(machine)).start().send({ type: 'Go' });
    expect(short(spanTree())).toEqual([
      'receive: parent.Go',
      '  receive: child.Ping',
      '    receive: parent.Pong',
      '      entered',
    ]);
    expect(spans()[2].attributes['xstate.state.after']).toBe('{"b":"c"}');
  });

  it.each([
    [{}, ['    receive: m.xstate.after.50.m.b']],
    [{ connectTraces: false }, ['receive: m.xstate.after.50.m.b']],
    [{ buildSpans: true }, ['    timer: m.xstate.after.50.m.b', '      receive: m.xstate.after.50.m.b']],
  ])('follows after on a simulated clock (%j)', (scheduler, rest) => {
    const { observe, spanTree } = observedXState({ tracing: { scheduler } });
    const clock = new SimulatedClock();
    const machine = createMachine({
      id: 'm',
      initial: 'a',
      states: { a: { on: { Go: 'b' } }, b: { after: { 50: 'a' } } },
    });
    span('request', () => observe(createActor(machine, { clock })).start().send({ type: 'Go' }));
    withNewTrace('elsewhere', () => clock.increment(50));
    expect(short(spanTree()).filter((line) => !/elsewhere|start/.test(line))).toEqual([
      'request',
      '  receive: m.Go',
      ...rest,
    ]);
  });

  it('has a constant number of series for a root actor per request, with no generated id in them', async () => {
    const { observe, clock, scrape, metric } = observedXState({
      metrics: { track: { includes: '**' }, doomsdayWildcard: true },
    });
    const machine = createMachine({
      id: 'request',
      initial: 'a',
      states: {
        a: {
          entry: spawnChild(fromPromise(async () => 1)),
          invoke: { src: fromPromise(() => clock.sleep(1)), onDone: 'b' },
        },
        b: { type: 'final' },
      },
    });
    const sizes = [];
    for (const requests of [1, 200]) {
      for (let n = 0; n < requests; n++) observe(createActor(machine)).start();
      await clock.advance(1);
      sizes.push(scrape().split('\n').length);
    }
    expect([
      sizes[1],
      metric('actor_running'),
      metric('actor_messages_processed_total', { actor_message_type: 'xstate.done.actor' }),
    ]).toEqual([sizes[0], 0, 201]);
    expect(scrape()).not.toMatch(/x:\d/);
    expect(scrape()).toContain('actor_group="/user/request/invoke.0.request.a"');
  });

  it('takes over an actor that is running, events sent before the start, and what its context has made', () => {
    const { observe, metric, logs } = observedXState();
    const machine = createMachine({
      id: 'early',
      context: ({ self, spawn }) => ({
        log: loggerFor(self),
        seen: metricsFor(self).createRate('seen'),
        child: spawn(fromTransition((n) => n, 0)),
      }),
      on: {
        Go: {
          actions: ({ context }) => (
            context.log.info('line'),
            context.seen.mark(),
            context.child.send({ type: 'Inner' })
          ),
        },
      },
    });
    const waiting = createActor(machine, { id: 'a/b' });
    waiting.send({ type: 'Go' });
    observe(waiting);
    expect(metric('actor_mailbox_size')).toBe(1);
    waiting.start();
    const running = createActor(machine).start();
    observe(running.getSnapshot().context.child);
    observe(running).send({ type: 'Go' });
    expect([
      metric('actor_messages_processed_total'),
      metric('seen_total'),
      metric('actor_mailbox_size'),
      metric('actor_running'),
    ]).toEqual([4, 2, 0, 4]);
    expect(logs.map((line) => line.actor_path)).toEqual(['/user/a%2Fb', `/user/${running.id}`]);
  });

  it("takes one root's own settings, and keeps the system's when it is given none", () => {
    const { observe, metric, spans } = observedXState({ tracing: { enabled: false } });
    const logic = fromTransition((n) => n, 0);
    observe(createActor(logic), { telemetry: { metrics: { group: 'mine' } } }).start();
    const second = instrumentXState(createActor(logic), { system: 'app' }).start();
    second.send({ type: 'Go' });
    expect([metric('actor_running', { actor_group: 'mine' }), metric('actor_running'), spans()]).toEqual([1, 2, []]);
    expect(() => instrumentXState(second, { system: 'other' })).toThrow('belongs to the system "app"');
    expect(() => instrumentXState(logic)).toThrow('takes an actor');
    expect(() => instrument(second)).toThrow('use instrumentXState()');
  });

  it('leaves behaviour, snapshots, inspection and error reporting as they are', async () => {
    const { observe } = observedXState();
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    const reported = [];
    // XState reports an unhandled error by throwing it from a timer.
    vi.spyOn(globalThis, 'setTimeout').mockImplementation((report) => {
      try {
        report();
      } catch (error) {
        reported.push(error.message);
      }
    });
    const worker = createMachine({
      initial: 'on',
      states: {
        on: { on: { Ping: { actions: sendParent({ type: 'Add' }) }, Crash: { actions: fail() }, End: 'off' } },
        off: { type: 'final' },
      },
    });
    const machine = setup({
      actors: { worker, load: fromPromise(async ({ input }) => (input % 2 ? fail()() : input)) },
    }).createMachine({
      context: { n: 0 },
      initial: 'idle',
      invoke: { id: 'w', src: 'worker' },
      on: {
        Add: { actions: assign({ n: ({ context }) => context.n + 1 }) },
        Throw: { actions: fail(new Error('thrown')) },
        Later: { actions: raise({ type: 'Add' }, { delay: 7 }) },
        Self: { actions: ({ self }) => ['Add', 'Load'].forEach((type) => self.send({ type })) },
        Drop: { actions: stopChild('w') },
        ...Object.fromEntries(['Ping', 'Crash', 'End'].map((type) => [type, { actions: sendTo('w', { type }) }])),
      },
      states: {
        idle: { on: { Load: 'loading' }, after: { 20: 'loading' } },
        loading: { invoke: { src: 'load', input: ({ context }) => context.n, onDone: 'idle', onError: 'idle' } },
      },
    });

    async function play(steps, prepare) {
      const story = [];
      const clock = new SimulatedClock();
      const inspect = ({ type, event }) => story.push(`${type} ${event?.type}`);
      let actor = prepare(createActor(machine, { id: 'root', clock, inspect }));
      actor.subscribe((snapshot) => story.push(JSON.stringify([snapshot.value, snapshot.context])));
      for (const step of steps) {
        if (step === 'wait') clock.increment(await Promise.resolve(10));
        else if (step === 'start' || step === 'stop') story.push(actor[step]() === actor);
        else if (step === 'restore' && actor.getSnapshot().status === 'active')
          actor = prepare(
            createActor(machine, { id: 'root', clock, inspect, snapshot: actor.getPersistedSnapshot() }),
          ).start();
        else actor.send({ type: step });
        story.push(
          actor.getSnapshot().status === 'active'
            ? JSON.stringify(actor.getPersistedSnapshot())
            : actor.getSnapshot().status,
        );
      }
      await new Promise(setImmediate);
      return [story, reported.splice(0), Object.keys(actor)];
    }
    const step = fc.oneof(
      { weight: 6, arbitrary: fc.constantFrom('start', 'wait', 'Add', 'Later', 'Self', 'Load', 'Ping') },
      fc.constantFrom('stop', 'restore', 'Throw', 'Drop', 'Crash', 'End'),
    );
    const property = fc.asyncProperty(fc.array(step, { maxLength: 25, size: 'max' }), async (steps) => {
      const outcome = (prepare) => play(steps, prepare).catch((error) => error.message);
      expect(await outcome(observe)).toEqual(await outcome((actor) => actor));
    });
    await fc.assert(property, { seed: 9, numRuns: 300 });
  });

  it('keeps its books when actors stop themselves and each other in actions', () => {
    const { observe, metric, spans } = observedXState();
    const child = createMachine({
      id: 'child',
      on: {
        Go: { actions: ({ self, system }) => (self.send({ type: 'Lost' }), system.get('boss').send({ type: 'Fire' })) },
      },
    });
    const machine = createMachine({
      id: 'boss',
      type: 'parallel',
      entry: spawnChild(child, { id: 'c', systemId: 'worker', syncSnapshot: true }),
      states: {
        a: { on: { Fire: { actions: stopChild('c') } } },
        b: { on: { Quit: { actions: ({ self }) => (self.send({ type: 'Lost' }), self.stop()) } } },
      },
    });
    const boss = observe(createActor(machine, { systemId: 'boss' })).start();
    boss.system.get('worker').send({ type: 'Go' });
    boss.send({ type: 'Quit' });
    const names = ['actor_running', 'actor_mailbox_size', 'actor_dead_letters_total', 'actorscope_errors_total'];
    expect([boss.getSnapshot().status, ...names.map((name) => metric(name))]).toEqual(['stopped', 0, 0, 2, 0]);
    expect(spans().filter(({ name }) => name.startsWith('actor.receive')).length).toBe(
      metric('actor_messages_processed_total'),
    );
  });

  it('goes on working, unobserved, after uninstrument()', () => {
    const { observe, spans } = observedXState();
    const counter = uninstrument(observe(createActor(fromTransition((n) => n + 1, 0)))).start();
    counter.send({ type: 'Add' });
    expect([counter.getSnapshot().context, spans()]).toEqual([1, []]);
  });
});

it('warns once about internals that it does not know, and leaves the actor working', () => {
  const { logs, scrape } = observedXState();
  const future = () => ({ id: 'a', getSnapshot: () => 1, queue: [] });
  for (const actor of [future(), future()]) {
    expect(instrumentXState(actor)).toBe(actor);
    metricsFor(actor).createRate('sold').mark();
    expect([Object.keys(actor), typeof loggerFor(actor).info]).toEqual([['id', 'getSnapshot', 'queue'], 'function']);
  }
  expect([logs.map(({ msg }) => msg), scrape().includes('sold')]).toEqual([
    [expect.stringContaining('not one that we know')],
    false,
  ]);
});

it('keeps nothing of actors that have finished or been dropped', async () => {
  const { stdout } = await runScript('test/adapters/xstate/collected.ts', [], { env: { NODE_OPTIONS: '--expose-gc' } });
  expect(JSON.parse(stdout)).toEqual({ alive: 0, running: 0 });
});
