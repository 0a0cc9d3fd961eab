/** Ways of using XState in which an actor's start, its end or its snapshot are not the usual ones. */
import { describe, expect, it } from 'vitest';
import { fail } from '../../support/actors.js';
import { observedXState, VERSIONS } from '../../support/xstate.js';

describe.each(VERSIONS)('%s', (_, { createActor, createMachine, fromPromise, raise, setup, spawnChild }) => {
  const jobs = setup({ actors: { job: fromPromise(async () => 1) } }).createMachine({
    id: 'boss',
    on: { Hire: { actions: spawnChild('job', { id: ({ event }) => event.id }) } },
  });

  it("leaves the fields of a custom logic's snapshot alone, whatever their names", () => {
    const { observe, spans } = observedXState();
    const counter = createActor({
      getInitialSnapshot: () => ({ status: 'active', value: 0n, children: ['first', null] }),
      transition: (snapshot) => ({ ...snapshot, value: snapshot.value + 1n }),
    });
    observe(counter).start().send({ type: 'Add' });
    expect([counter.getSnapshot().value, spans()[0].attributes['xstate.state.after']]).toEqual([1n, 'active']);
  });

  it.each([
    ['ok', async () => {}],
    ['error', async () => fail(new Error())()],
  ])("does not count the parent's answer in an invocation that ends as %s", async (outcome, end) => {
    const { observe, clock, metric } = observedXState();
    const slowly = { actions: () => clock.jump(3000) };
    const src = fromPromise(() => clock.sleep(20).then(end));
    observe(createActor(createMachine({ invoke: { src, onDone: slowly, onError: slowly } }))).start();
    await clock.advance(20);
    expect(metric('actor_invocation_duration_seconds_sum', { outcome })).toBe(0.02);
  });

  it('does not count a restored child as running if it had finished', async () => {
    const { observe, clock, metric } = observedXState();
    const earlier = createActor(jobs).start();
    earlier.send({ type: 'Hire', id: 'a' });
    await clock.advance();
    observe(createActor(jobs, { snapshot: earlier.getPersistedSnapshot() })).start();
    expect(metric('actor_running')).toBe(1);
  });

  it("keeps a spawned child's own id out of the labels", async () => {
    const { observe, clock, metric, scrape } = observedXState();
    const boss = observe(createActor(jobs)).start();
    for (const id of ['order-1', 'order.2']) boss.send({ type: 'Hire', id });
    await clock.advance();
    expect(metric('actor_messages_processed_total', { actor_message_type: 'xstate.done.actor' })).toBe(2);
    expect(scrape()).not.toMatch(/order/);
  });

  it("observes all the children that a root's first entry spawns with no id", async () => {
    const { observe, clock, metric } = observedXState();
    const worker = createMachine({ id: 'worker', entry: raise({ type: 'Tick' }, { delay: 5 }) });
    const children = [worker, fromPromise(fail(new RangeError())), fromPromise(() => clock.sleep(20)), worker];
    const machine = createMachine({ entry: children.map((child) => spawnChild(child)), on: { '*': {} } });
    observe(
      createActor(machine, { clock: { setTimeout: (tick, ms) => clock.setTimeout(tick, ms), clearTimeout() {} } }),
    ).start();
    await clock.advance(20);
    expect([
      metric('actor_running'),
      metric('actor_messages_processed_total', { actor_class: 'worker' }),
      metric('actor_errors_total', { error_type: 'RangeError' }),
      metric('actor_invocation_duration_seconds_sum', { outcome: 'ok' }),
    ]).toEqual([3, 2, 1, 0.02]);
  });

  it('counts each early event once, as processed or as dead, in an actor that is stopped during its start', () => {
    const { observe, metric } = observedXState();
    const handled = [];
    const actor = observe(createActor(createMachine({ on: { A: { actions: ({ event }) => handled.push(event.n) } } })));
    for (const n of [1, 2, 3]) actor.send({ type: 'A', n });
    const subscription = actor.subscribe(() => (subscription.unsubscribe(), actor.stop()));
    actor.start();
    const totals = ['messages_processed_total', 'dead_letters_total', 'mailbox_size'];
    expect([handled, totals.map((name) => metric(`actor_${name}`))]).toEqual([[1], [1, 2, 0]]);
  });
});

it('warns of a clock that is none, and measures by the real one', () => {
  const [[, { createActor, createMachine }]] = VERSIONS;
  const { observe, metric, logs } = observedXState({ clock: Date.now, system: 'unclocked' });
  observe(createActor(createMachine({})))
    .start()
    .send({ type: 'Go' });
  expect([metric('actor_messages_processed_total'), logs[0].msg]).toEqual([1, expect.stringContaining('clock option')]);
});
