import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { actor, bareSystem, obey, observedSystem } from '../../support/actors.js';

const STOPS = {
  stop: (system, ref, options) => system.stop(ref, options),
  terminate: (system, _, options) => system.terminate(options),
};

describe.each(Object.entries(STOPS))('%s() with drain', (_, stop) => {
  /** A parent that passes each message on to a child, which takes 10 ms for it. */
  function delegating() {
    const made = bareSystem();
    const handled = [];
    const writer = actor('Writer', (n) => made.clock.sleep(10).then(() => void handled.push(n)));
    const ref = made.system.spawn(
      actor('Parent', (n, _, context) => context.child('writer').tell(n), {
        create: (context) => context.spawn(writer, { name: 'writer' }),
      }),
    );
    for (let n = 0; n < 100; n++) ref.tell(n);
    return { ...made, ref, handled };
  }

  it('handles what waits, in children too, and ends as soon as that is done', async () => {
    const { system, clock, ref, handled, deadLetters } = delegating();
    const stopped = stop(system, ref, { drain: Infinity });
    await clock.advance(1000);
    await stopped;
    expect([handled.length, deadLetters]).toEqual([100, []]);
  });

  it('makes dead letters of what is left when its time is up', async () => {
    const { system, clock, ref, handled, deadLetters } = delegating();
    const stopped = stop(system, ref, { drain: 255 });
    await clock.advance(260);
    await stopped;
    expect([handled.length, deadLetters.length]).toEqual([26, 74]);
  });

  it('waits for a piped message, but not for a timer or a stash', async () => {
    const { system, clock, deadLetters } = bareSystem();
    const got = [];
    const ref = system.spawn(actor('A', obey));
    ref.tell((context) => {
      context.scheduleOnce(5000, () => got.push('timer'));
      context.pipeToSelf(clock.sleep(50), () => () => got.push('piped'));
      context.stash();
    });
    const stopped = stop(system, ref, { drain: 10_000 });
    await clock.advance(50);
    await stopped;
    expect([got, deadLetters.length]).toEqual([['piped'], 1]);
  });

  it('refuses a mistake, and stops nothing then', async () => {
    const { system } = bareSystem();
    const ref = system.spawn(actor('A', obey));
    await expect(stop(system, ref, { drain: true })).rejects.toThrow(/must be a number of at least 0, not true/);
    await expect(stop(system, ref, { timeout: 5 })).rejects.toThrow(/no option "timeout"/);
    expect(await ref.ask((_, sender) => sender.tell('up'))).toBe('up');
  });

  it.each(['SIGTERM', 0, new Error('fatal')])('still works as a callback that is given %s', async (given) => {
    const { system } = bareSystem();
    const ref = system.spawn(actor('A'));
    await stop(system, ref, given);
    expect(system.find(ref.path)).toBeUndefined();
  });
});

it('drains actors that pass work back and forth', async () => {
  const { system, deadLetters } = bareSystem();
  let left;
  const player = actor('Player', (n, sender, { self }) => void ((left = n) > 0 && sender.tell(n - 1, self)));
  system.spawn(player).tell(1000, system.spawn(player));
  await system.terminate({ drain: 1 });
  expect([left, deadLetters]).toEqual([0, []]);
});

// The clock of these systems stands still, so a stop that waited for `stopTimeout` would never end.
describe.each([
  ['bare', bareSystem],
  ['instrumented', observedSystem],
])('a handler that awaits its own stop, in a system that is %s', (_, make) => {
  const WAYS = {
    'at once': ({ system }) => system.terminate(),
    'after an await': async ({ system }) => void (await sleep(1), await system.terminate()),
    'later than it calls': async ({ system }) => {
      const terminated = system.terminate();
      await sleep(20);
      await terminated;
    },
    'among other things': ({ system }) => Promise.all([sleep(1), system.terminate().finally(() => {})]),
    'by stop(self)': ({ system, self }) => system.stop(self),
    'by stop(parent)': ({ system, parent }) => system.stop(parent),
  };

  it.each(Object.keys(WAYS))('goes on after it: %s', async (way) => {
    const { system, failures } = make();
    const log = [];
    const child = actor('Child', obey, { postStop: () => void log.push('postStop') });
    const parent = system.spawn(actor('Parent', obey, { create: (context) => context.spawn(child, { name: 'c' }) }));
    await new Promise((resolve) =>
      system.find(`${parent.path}/c`).tell(async (context) => {
        await WAYS[way](context);
        resolve(log.push('went on'));
      }),
    );
    expect([log, failures]).toEqual([['postStop', 'went on'], []]);
  });

  it.each(['preStart', 'postStop'])('goes on in %s too', async (hook) => {
    const { system, failures } = make();
    await new Promise((resolve) => {
      const ref = system.spawn(actor('A', obey, { [hook]: async () => resolve(await system.terminate()) }));
      ref.tell((context) => context.stop());
    });
    expect(failures).toEqual([]);
  });

  it('lets the messages behind it be drained, and reports if it throws afterwards', async () => {
    const { system, failures, deadLetters } = make();
    const got = [];
    const ref = system.spawn(actor('A', obey));
    ref.tell(async () => {
      await system.terminate({ drain: 1000 });
      throw new Error('late');
    });
    ref.tell(() => sleep(5).then(() => got.push('next')));
    await expect.poll(() => failures.map(({ error }) => error.message)).toEqual(['late']);
    expect([got, deadLetters]).toEqual([['next'], []]);
  });

  it('is told from one that only calls it, and from those of other actors', async () => {
    const { system } = make();
    const log = [];
    const spawn = (name) => system.spawn(actor('A', obey, { postStop: () => void log.push(`${name} stops`) }));
    const work = (name, ms) => sleep(ms).then(() => void log.push(`${name} is done`));
    await new Promise((resolve) => {
      spawn('other').tell(() => work('other', 90));
      spawn('caller').tell(async () => {
        await sleep(1);
        void system.terminate().then(resolve);
        await work('caller', 30);
      });
    });
    expect(log).toEqual(['caller is done', 'caller stops', 'other is done', 'other stops']);
  });
});
