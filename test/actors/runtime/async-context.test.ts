import { AsyncLocalStorage } from 'node:async_hooks';
import { instrument, span, traceToken, withNewTrace } from 'actorscope';
import { neverSampler } from 'actorscope/node';
import { ActorSystem } from 'actorscope/runtime';
import { describe, expect, it } from 'vitest';
import { actor, bareSystem, fail, obey, observedSystem } from '../../support/actors.js';

const store = new AsyncLocalStorage();
const sender = { asyncContext: 'sender' };

it('refuses an asyncContext that it does not know', () => {
  expect(() => new ActorSystem('app', { asyncContext: true })).toThrow("must be 'none' or 'sender', not true");
});

it.each([[undefined], ['none']])('shows a handler no store with asyncContext %s', async (asyncContext) => {
  const { system } = bareSystem({ asyncContext });
  const ref = system.spawn(actor('Ledger', (_, asker) => asker.tell(store.getStore())));
  expect(await store.run('ann', () => ref.ask('who'))).toBeUndefined();
});

describe.each([
  ['without instrument()', () => bareSystem(sender)],
  ['in sampled flows', () => observedSystem({}, sender)],
  ['in unsampled flows', () => observedSystem({}, { ...sender, sampler: neverSampler() })],
])("asyncContext: 'sender' %s", (_, start) => {
  function started(hooks, options) {
    const made = start();
    const seen = [];
    const note = (label) => () => void seen.push(`${label} ${store.getStore()}`);
    const ref = made.system.spawn(actor('Ledger', obey, hooks?.(note)), options);
    return { ...made, seen, note, ref, as: (user, message) => store.run(user, () => ref.tell(message)) };
  }

  it("gives each handler its own sender's store, after an await and over further hops too", async () => {
    const { as, ref, note, seen, clock } = started();
    as('ann', async ({ self }) => (await null, note('first')(), self.tell(note('second'))));
    as('bob', note('first'));
    ref.tell(note('first'));
    await clock.advance();
    expect(seen).toEqual(['first ann', 'first bob', 'first undefined', 'second ann']);
  });

  it("gives an ask's handler the asker's store, and leaves the asker its own", async () => {
    const { ref } = started();
    const answer = (__, asker) => {
      const found = store.getStore();
      store.run('ledger', () => asker.tell(found));
    };
    const ask = (user) => store.run(user, async () => [await ref.ask(answer), store.getStore()]);
    expect(await Promise.all([ask('ann'), ask('bob')])).toEqual([
      ['ann', 'ann'],
      ['bob', 'bob'],
    ]);
  });

  it('keeps it through the stash and a single timer, but not through a repeated one', async () => {
    const { as, note, seen, clock } = started();
    let open = false;
    as('ann', (context) => (open ? note('unstashed')() : context.stash()));
    as('bob', (context) => {
      open = true;
      context.unstashAll();
      context.scheduleOnce(5, note('once'));
      context.scheduleRepeatedly(8, note('tick'));
    });
    await clock.advance(10);
    expect(seen).toEqual(['unstashed ann', 'once bob', 'tick undefined']);
  });

  it('shows it to listeners for a failure and a dead letter, but to no hook', async () => {
    const hooks = (note) => ({ preRestart: note('preRestart'), postStop: note('postStop') });
    const { system, as, note, seen, clock } = started(hooks);
    system.events.on('failure', note('failure'));
    system.events.on('dead-letter', note('dead letter'));
    as('ann', async () => fail()());
    as('bob', (context) => context.stop());
    as('cy', note('never'));
    await clock.advance(100);
    expect(seen).toEqual(['failure ann', 'preRestart undefined', 'dead letter cy', 'postStop undefined']);
  });

  it("keeps the sender's store, not the handler's own, with a stashed message and a failure", async () => {
    const { system, as, note, seen, clock } = started();
    system.events.on('failure', note('failure'));
    let open = false;
    as('ann', (context) => (open ? note('unstashed')() : store.run('own', () => context.stash())));
    as('bob', (context) => ((open = true), context.unstashAll()));
    as('cy', () => (store.enterWith('own'), fail()()));
    await clock.advance();
    expect(seen).toEqual(['unstashed ann', 'failure cy']);
  });

  it("does not let a listener's store reach another system", async () => {
    const other = bareSystem();
    const { system, note, seen, clock } = started();
    const bystander = other.system.spawn(actor('Bystander', obey));
    await other.clock.advance();
    system.events.on('failure', () => (store.enterWith('listener'), bystander.tell(note('at once'))));
    system.spawn(actor('Broken', obey, { preStart: fail() }), { supervisor: 'stop' });
    await clock.advance();
    bystander.tell(note('later'));
    await other.clock.advance();
    expect(seen).toEqual(['at once undefined', 'later undefined']);
  });

  it('does not let what one handler enters reach another, also of a broadcast', async () => {
    const { system, ref, note, seen, clock } = started();
    const all = system.spawnRouter(actor('Worker', obey), { size: 2, routing: 'broadcast' });
    store.run('ann', () => all.tell(() => (note('routee')(), store.enterWith('changed'))));
    ref.tell(note('next'));
    await clock.advance();
    expect(seen.sort()).toEqual(['next undefined', 'routee ann', 'routee ann']);
  });
});

it("keeps parents and tokens right beside the sender's store", async () => {
  const { system, clock, spanTree } = observedSystem({}, sender);
  const seen = [];
  const ref = system.spawn(actor('Ledger', () => void span('book', () => seen.push([store.getStore(), traceToken()]))));
  await clock.advance();
  store.run('ann', () => withNewTrace('request', () => ref.tell({ type: 'Charge' }), { token: 't' }));
  await clock.advance();
  expect([seen, spanTree()]).toEqual([[['ann', 't']], ['request', '  actor.receive: Ledger.Charge', '    book']]);
});

it('keeps the store of a message that was waiting when instrument() was called', async () => {
  const { system, clock } = bareSystem(sender);
  const seen = [];
  store.run('ann', () => system.spawn(actor('Ledger', () => void seen.push(store.getStore()))).tell('early'));
  instrument(system, { configFile: false });
  await clock.advance();
  expect(seen).toEqual(['ann']);
});

it('does not take the handler of a system that is not instrumented for the actor that sent its message', async () => {
  const { system, clock, messages, spanNamed } = observedSystem();
  const plain = bareSystem({ ...sender, clock }, 'plain').system.spawn(actor('Plain', obey));
  const ref = system.spawn(actor('Observed', obey));
  ref.tell(async () => {
    plain.tell(() => ref.ask((_, asker) => asker.tell('answer')));
    await new Promise((resolve) => clock.setTimeout(resolve, 10));
  });
  await clock.advance(10);
  expect([messages(), spanNamed('actor.ask: Observed.function').attributes['actor.sender.path']]).toEqual([
    [],
    undefined,
  ]);
});
