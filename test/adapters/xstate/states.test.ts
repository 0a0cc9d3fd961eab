import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fail } from '../../support/actors.js';
import { observedXState, VERSIONS } from '../../support/xstate.js';

/** The values of a metric that are not 0, by state, or by `from>to`. */
function byState({ scrape }, name) {
  const lines = scrape().matchAll(
    new RegExp(`^${name}\\{.*actor_state="(.*?)"(?:,actor_next_state="(.*?)")?.*\\} (.*)`, 'gm'),
  );
  const totals = {};
  for (const [, from, to, value] of lines) {
    const key = to === undefined ? from : `${from}>${to}`;
    if (Number(value) !== 0) totals[key] = (totals[key] ?? 0) + Number(value);
  }
  return totals;
}

describe.each(VERSIONS)('%s', (_, { assign, createActor, createMachine, enqueueActions, raise, setup, spawnChild }) => {
  const order = createMachine({
    id: 'order',
    initial: 'basket',
    states: {
      basket: { on: { Pay: 'paying', Add: 'basket', Look: {}, Resume: 'paying.last', Crash: { actions: fail() } } },
      paying: {
        initial: 'card',
        on: { Back: 'basket' },
        states: {
          card: { on: { Retry: { target: 'card', reenter: true }, Next: 'checking' } },
          checking: { always: 'bank' },
          bank: { on: { Next: '#order.sending' } },
          last: { type: 'history' },
        },
      },
      sending: {
        type: 'parallel',
        on: { Back: 'basket' },
        states: {
          parcel: { initial: 'a', states: { a: { on: { Next: 'b', Quit: '#order.done' } }, b: {} } },
          mail: { initial: 'a', states: { a: { on: { Next: 'b', Quit: '#order.basket' } }, b: {} } },
        },
      },
      done: { type: 'final' },
    },
  });
  const send = (actor, types) => types.split(' ').forEach((type) => actor.send({ type }));

  it('counts machines in atomic states, and times compound states too', async () => {
    const made = observedXState();
    const [first, second] = [0, 1, 2].map(() => made.observe(createActor(order)));
    for (const actor of [first, second]) actor.start();
    await made.clock.advance(1000);
    send(first, 'Add Look Pay');
    await made.clock.advance(2000);
    send(first, 'Retry');
    await made.clock.advance(4000);
    expect([byState(made, 'actor_state_running'), byState(made, 'actor_state_oldest_seconds')]).toEqual([
      { basket: 1, 'paying.card': 1 },
      { basket: 7, paying: 6, 'paying.card': 4 },
    ]);
    send(first, 'Next Next');
    second.stop();
    expect(
      ['running', 'duration_seconds_sum', 'duration_seconds_count'].map((it) => byState(made, `actor_state_${it}`)),
    ).toEqual([
      { 'sending.parcel.a': 1, 'sending.mail.a': 1 },
      { basket: 1, paying: 6, 'paying.card': 6 },
      { basket: 1, paying: 1, 'paying.card': 2, 'paying.checking': 1, 'paying.bank': 1 },
    ]);
  });

  it.each([
    ['', 'Add Look', ['basket>basket']],
    ['Pay', 'Retry Next', ['paying.card>paying.card', 'paying.card>paying.checking', 'paying.checking>paying.bank']],
    ['Pay Next Back', 'Resume', ['basket>paying.bank']],
    ['Pay Next', 'Next', ['paying.bank>sending.parcel.a', 'paying.bank>sending.mail.a']],
    ['Pay Next Next', 'Next', ['sending.parcel.a>sending.parcel.b', 'sending.mail.a>sending.mail.b']],
    ['Pay Next Next', 'Back', ['sending.parcel.a>basket', 'sending.mail.a>basket']],
    ['Pay Next Next', 'Quit', ['sending.parcel.a>done']],
  ])('after "%s", counts the transitions of %s', (before, events, moves) => {
    const made = observedXState();
    const actor = createActor(order).start();
    send(actor, before);
    send(made.observe(actor), events);
    expect(byState(made, 'actor_state_transitions_total')).toEqual(Object.fromEntries(moves.map((move) => [move, 1])));
  });

  it('agrees with the snapshots, whatever is sent, restored or set anew', () => {
    const made = observedXState();
    const atomic = (value, path = '') =>
      typeof value === 'string'
        ? [path + value]
        : Object.entries(value).flatMap(([key, inner]) => atomic(inner, `${path}${key}.`));
    const step = fc.constantFrom(...'Pay Next Next Next Back Retry Resume Quit Add restore regroup stop'.split(' '));
    const property = fc.property(fc.array(fc.tuple(fc.nat(2), step), { maxLength: 30, size: 'max' }), (steps) => {
      const actors = [0, 1, 2].map(() => made.observe(createActor(order)).start());
      const running = () => actors.filter((actor) => actor.getSnapshot().status === 'active');
      for (const [index, type] of steps) {
        const actor = actors[index];
        if (!running().includes(actor)) continue;
        if (type === 'regroup') made.observe(actor, { metrics: { groups: { [`g${index}`]: { includes: '**' } } } });
        else if (type === 'restore')
          actors[index] = made.observe(createActor(order, { snapshot: actor.getPersistedSnapshot() })).start();
        else if (type !== 'stop') actor.send({ type });
        if (type === 'restore' || type === 'stop') actor.stop();
      }
      const expected = {};
      for (const name of running().flatMap((actor) => atomic(actor.getSnapshot().value)))
        expected[name] = (expected[name] ?? 0) + 1;
      expect([byState(made, 'actor_state_running'), made.metric('actorscope_errors_total')]).toEqual([expected, 0]);
      for (const actor of actors) actor.stop();
    });
    fc.assert(property, { seed: 22, numRuns: 100 });
  });

  it('keeps the age of a stay when the settings change, and leaves out one whose beginning is not known', async () => {
    const made = observedXState();
    const old = made.observe(createActor(order)).start();
    await made.clock.advance(5000);
    const restored = made.observe(createActor(order, { snapshot: old.getPersistedSnapshot() })).start();
    made.observe(old, { metrics: { groups: { all: { includes: '**' } } } });
    await made.clock.advance(1000);
    expect(made.metric('actor_state_oldest_seconds', { actor_group: 'all' })).toBe(6);
    for (const actor of [old, restored]) send(actor, 'Pay');
    expect(['sum', 'count'].map((it) => byState(made, `actor_state_duration_seconds_${it}`))).toEqual([
      { basket: 6 },
      { basket: 1 },
    ]);
  });

  it('counts the states of a child, and no run for it', () => {
    const made = observedXState();
    const parent = made.observe(createActor(createMachine({ id: 'shop', entry: spawnChild(order) }))).start();
    expect(byState(made, 'actor_state_running')).toEqual({ '(machine)': 1, basket: 1 });
    parent.stop();
    expect([byState(made, 'actor_state_running'), made.metric('actor_run_duration_seconds_count')]).toEqual([{}, 1]);
  });

  it.each([
    [2, { _other: 2 }, 1],
    [0, {}, 0],
  ])('has at most %i states', (maxStates, running, warnings) => {
    const made = observedXState({ metrics: { maxStates } });
    send(made.observe(createActor(order)).start(), 'Pay Next Next');
    expect([byState(made, 'actor_state_running'), made.logs.length]).toEqual([running, warnings]);
    expect(made.metric('actor_state_transitions_total')).toBe(maxStates === 0 ? undefined : 5);
  });

  describe('the span of an event', () => {
    let guarded;
    const noop = () => {};
    const machine = setup({
      guards: { paid: () => (guarded++, false) },
      actions: { leave: noop, note: noop, inner: noop, remember: assign({ seen: true }), boom: fail() },
    }).createMachine({
      initial: 'a',
      on: { Ship: { guard: { type: 'paid' }, target: '.d' } },
      states: {
        a: {
          exit: 'leave',
          after: { 9_000_000: 'd' },
          on: {
            Ship: { guard: 'paid', target: 'd' },
            'stock.*': { guard: 'paid', target: 'd' },
            Ignore: undefined,
            Go: { target: 'b', actions: ['remember', enqueueActions(({ enqueue }) => enqueue('inner')), 'note'] },
            Crash: { actions: ['note', 'boom', 'inner'] },
          },
        },
        b: { always: 'c' },
        c: { entry: raise({ type: 'On' }), on: { On: 'd' } },
        d: { entry: 'note' },
      },
    });

    it.each([
      ['Nothing', { outcome: 'unhandled' }, 0],
      ['stockings', { outcome: 'unhandled' }, 0],
      ['Ship', { outcome: 'refused', guards: 'paid, paid' }, 2],
      ['stock.low', { outcome: 'refused', guards: 'paid' }, 1],
      ['Ignore', { outcome: 'taken' }, 0],
      ['Crash', { actions: 'note, boom' }, 0],
      [
        'Go',
        {
          outcome: 'taken',
          actions: 'leave, remember, xstate.enqueueActions, inner, note, xstate.raise, note',
          'state.passed': 'b, c',
        },
        0,
      ],
    ])('says what came of %s', (type, expected, guardRuns) => {
      const { observe, spans } = observedXState();
      guarded = 0;
      const actor = observe(createActor(machine));
      actor.subscribe({ error() {} });
      actor.start().send({ type });
      actor.stop();
      const { attributes } = spans().find(({ name }) => name.endsWith(type));
      const said = Object.entries(attributes).filter(([key]) => /^xstate\.(?!state\.(before|after))/.test(key));
      expect([Object.fromEntries(said.map(([key, value]) => [key.slice(7), value])), guarded]).toEqual([
        expected,
        guardRuns,
      ]);
    });
  });
});
