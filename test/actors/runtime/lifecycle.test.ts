import { ActorSystem, Terminated } from 'actorscope/runtime';
import { TestProbe } from 'actorscope/testing';
import { describe, expect, it, vi } from 'vitest';
import { actor, bareSystem, fail, obey } from '../../support/actors.js';
import { runScript } from '../../support/processes.js';

function logging(log, name, further = {}) {
  const hooks = ['create', 'preStart', 'preRestart', 'postRestart', 'postStop'].map((hook) => [
    hook,
    (context) => (log.push(`${name} ${hook}`), further[hook]?.(context)),
  ]);
  return actor(name, obey, Object.fromEntries(hooks));
}

describe('supervision', () => {
  it('restarts with a new instance and new children, after a back-off, keeping the mailbox', async () => {
    const { system, clock, failures } = bareSystem();
    const log = [];
    const ref = system.spawn(
      logging(log, 'parent', { create: (context) => context.spawn(logging(log, 'child'), { name: 'c' }) }),
    );
    await clock.advance();
    log.length = 0;
    ref.tell(fail());
    ref.tell(() => void log.push(`next message at ${clock.now()}`));
    await clock.advance(1000);
    expect(log.filter((line) => line !== 'child preStart')).toEqual([
      'parent preRestart',
      'child postStop',
      'parent create',
      'child create',
      'parent postRestart',
      'next message at 10',
    ]);
    expect(failures).toMatchObject([{ actor: { path: ref.path }, directive: 'restart', error: { message: 'boom' } }]);
  });

  it('doubles the back-off up to its maximum, and stops at the limit', async () => {
    const { system, clock, failures, deadLetters } = bareSystem();
    const times = [];
    const supervisor = { maxRestarts: 4, backoff: { min: 100, max: 300 } };
    const ref = system.spawn(
      actor('A', () => (times.push(clock.now()), fail()())),
      { supervisor },
    );
    for (let n = 0; n < 6; n++) ref.tell(n);
    await clock.advance(10_000);
    expect(times).toEqual([0, 100, 300, 600, 900]);
    expect(failures.at(-1).directive).toBe('stop');
    expect(deadLetters.map(({ message }) => message)).toEqual([5]);
  });

  it('forgets restarts that are older than the period', async () => {
    const { system, clock, failures } = bareSystem();
    const ref = system.spawn(actor('A', fail()), { supervisor: { maxRestarts: 1, within: 1000 } });
    for (let n = 0; n < 3; n++) await (ref.tell(n), clock.advance(1000));
    expect(failures.map(({ directive }) => directive)).toEqual(['restart', 'restart', 'restart']);
  });

  it('lets a function choose, and keeps the instance on resume', async () => {
    const { system, clock } = bareSystem();
    const log = [];
    const ref = system.spawn(logging(log, 'a'), {
      supervisor: { strategy: (error) => (error instanceof RangeError ? 'resume' : 'stop') },
    });
    ref.tell(fail(new RangeError()));
    ref.tell(() => void log.push('went on'));
    ref.tell(fail());
    await clock.advance();
    expect(log).toEqual(['a create', 'a preStart', 'went on', 'a postStop']);
  });

  it.each([
    ['resume', true],
    ['restart', false],
    ['stop', false],
  ])('escalates to a parent whose answer is %s', async (supervisor, survives) => {
    const { system, clock, failures } = bareSystem();
    const parent = system.spawn(actor('Parent', obey), { supervisor });
    const child = await parent.ask((context, sender) =>
      sender.tell(context.spawn(actor('Child', obey), { supervisor: 'escalate' })),
    );
    child.tell(fail());
    await clock.advance(100);
    expect(failures.map(({ actor: ref, directive }) => [ref.path, directive])).toEqual([
      [child.path, 'escalate'],
      [parent.path, supervisor],
    ]);
    expect(system.find(child.path) !== undefined).toBe(survives);
  });

  it('supervises a failure in preStart, and reports one in postStop', async () => {
    const { system, clock, failures } = bareSystem();
    const ref = system.spawn(
      actor('A', obey, { preStart: fail(), postRestart() {}, preRestart() {}, postStop: async () => fail()() }),
    );
    await clock.advance(10);
    await system.stop(ref);
    expect(failures.map(({ directive }) => directive)).toEqual(['restart', 'stop']);
  });

  it('prints a failure that nobody listens for', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const system = new ActorSystem('app');
    const error = new Error('boom');
    await system
      .spawn(actor('A', fail(error)), { name: 'a' })
      .ask('x')
      .catch(() => {});
    await system.terminate();
    expect(printed.mock.calls).toEqual([['%s', 'app/user/a failed: restart', error]]);
  });
});

describe('stop', () => {
  it('waits for the running handler, then stops children first', async () => {
    const { system, clock } = bareSystem();
    const log = [];
    const ref = system.spawn(logging(log, 'parent', { create: (context) => context.spawn(logging(log, 'child')) }));
    ref.tell(() => clock.sleep(50).then(() => log.push('handler')));
    await clock.advance();
    log.length = 0;
    void system.stop(ref).then(() => log.push('stopped'));
    await clock.advance(50);
    expect(log).toEqual(['handler', 'child postStop', 'parent postStop', 'stopped']);
  });

  it('gives up on a handler after stopTimeout, and says so', async () => {
    const { system, clock, failures } = bareSystem({ stopTimeout: 500 });
    const ref = system.spawn(actor('A', () => new Promise(() => {})));
    await (ref.tell('hang'), clock.advance());
    const stopped = system.stop(ref).then(() => clock.now());
    await clock.advance(1000);
    expect(await stopped).toBe(500);
    expect(failures[0].error.message).toContain('still busy 500 ms');
  });

  it('frees the name at once, and starts the successor after the predecessor has ended', async () => {
    const { system, clock } = bareSystem();
    const log = [];
    const first = system.spawn(
      actor('A', obey, { postStop: () => clock.sleep(5).then(() => log.push('first ended')) }),
      { name: 'a' },
    );
    void system.stop(first);
    system.spawn(actor('A', obey, { preStart: () => void log.push('second began') }), { name: 'a' });
    await clock.advance(5);
    expect(log).toEqual(['first ended', 'second began']);
  });

  it('rejects exactly the asks that are still open at termination, oldest first', async () => {
    const { system, clock } = bareSystem();
    const senders = [];
    const ref = system.spawn(actor('Slow', (_, sender) => void senders.push(sender)));
    const rejected = [];
    const ask = (n) => ref.ask(n).catch(() => rejected.push(n));
    const asks = [0, 1, 2, 3, 4, 5].map(ask);
    await clock.advance();
    for (const n of [2, 0, 5, 3, 3]) senders[n].tell('reply');
    asks.push(ask(6));
    await clock.advance();
    await system.terminate();
    await Promise.all(asks);
    expect(rejected).toEqual([1, 4, 6]);
  });

  it('rejects open asks and new actors at termination', async () => {
    const { system, clock } = bareSystem();
    const asked = system
      .spawn(actor('Silent'))
      .ask('x')
      .catch((error) => error.reason);
    await clock.advance();
    await system.terminate();
    expect(await asked).toBe('stopped');
    expect(() => system.spawn(actor('A'))).toThrow('has been told to stop');
  });

  it('leaves nothing that keeps the process alive', async () => {
    expect(await runScript('test/actors/runtime/ends-by-itself.ts')).toMatchObject({
      status: 0,
      stdout: 'terminated\n',
    });
  });
});

describe('watch', () => {
  async function watching(act) {
    const { system, clock } = bareSystem();
    const notices = [];
    const subject = system.spawn(actor('Subject'));
    const watcher = system.spawn(
      actor('Watcher', (message, ...rest) =>
        message instanceof Terminated ? void notices.push(message.ref === subject) : obey(message, ...rest),
      ),
    );
    watcher.tell((context) => act(context, subject, () => system.stop(subject)));
    await clock.advance();
    return notices;
  }

  it('gives one notice, however often it was asked for', async () => {
    expect(await watching((context, ref, stop) => (context.watch(ref), context.watch(ref), stop()))).toEqual([true]);
  });

  it('gives one for an actor that has stopped already', async () => {
    expect(await watching((context, ref, stop) => stop().then(() => context.watch(ref)))).toEqual([true]);
  });

  it('withdraws a queued notice on unwatch', async () => {
    expect(
      await watching((context, ref, stop) => (context.watch(ref), stop().then(() => context.unwatch(ref)))),
    ).toEqual([]);
  });
});

describe('timers', () => {
  it('fire once or repeatedly, at the actor or a target, until cancelled', async () => {
    const { system, clock } = bareSystem();
    const probe = new TestProbe(system);
    const got = [];
    let ticks;
    const preStart = (context) => {
      context.scheduleOnce(15, 'once');
      context.scheduleOnce(5, 'never').cancel();
      context.scheduleOnce(5, 'elsewhere', probe.ref);
      ticks = context.scheduleRepeatedly(10, 'tick');
    };
    system.spawn(actor('A', (message) => void got.push(`${message} ${clock.now()}`), { preStart }));
    await clock.advance(25);
    clock.jump(50);
    await clock.advance(5);
    ticks.cancel();
    await clock.advance(100);
    expect(got).toEqual(['tick 10', 'once 15', 'tick 20', 'tick 75', 'tick 80']);
    expect(probe.messages).toEqual(['elsewhere']);
  });

  it.each([
    ['stop', (context) => context.stop()],
    ['restart', fail()],
  ])('end at a %s', async (_, ending) => {
    const { system, clock } = bareSystem();
    const probe = new TestProbe(system);
    const ref = system.spawn(actor('A', obey));
    ref.tell(
      (context) =>
        void [context.scheduleOnce(100, 'once', probe.ref), context.scheduleRepeatedly(100, 'tick', probe.ref)],
    );
    ref.tell(ending);
    await clock.advance(1000);
    expect(probe.messages).toEqual([]);
  });

  it("do not fire a delay beyond Node's longest at once", async () => {
    const system = new ActorSystem('app');
    const probe = new TestProbe(system);
    system
      .spawn(actor('A', obey))
      .tell(
        (context) =>
          void [context.scheduleOnce(2 ** 32, 'far', probe.ref), context.scheduleOnce(20, 'near', probe.ref)],
      );
    expect(await probe.next()).toBe('near');
    await system.terminate();
  });
});

it('lets timers run beside a start that fails for ever with no back-off', async () => {
  const system = new ActorSystem('app');
  let attempts = 0;
  system.events.on('failure', () => {});
  system.spawn(actor('A', obey, { preStart: () => (++attempts < 5000 ? fail()() : undefined) }), {
    supervisor: { maxRestarts: Infinity, backoff: { min: 0 } },
  });
  await new Promise((resolve) => setTimeout(resolve, 5));
  await system.terminate();
  expect(attempts).toBeLessThan(5000);
});

it('reports a hook that fails after it was given up on', async () => {
  const { system, clock, failures } = bareSystem({ stopTimeout: 10 });
  void system.stop(system.spawn(actor('A', obey, { postStop: () => clock.sleep(50).then(fail()) })));
  await clock.advance(50);
  expect(failures.map(({ error }) => error.message)).toEqual([expect.stringContaining('still busy'), 'boom']);
});

it("starts a router's routees after an earlier router of its name has ended", async () => {
  const { system, clock } = bareSystem();
  const log = [];
  const worker = actor('A', obey, {
    preStart: () => void log.push('began'),
    postStop: () => clock.sleep(5).then(() => log.push('ended')),
  });
  const first = system.spawnRouter(worker, { name: 'pool', size: 1 });
  await clock.advance();
  void system.stop(first);
  system.spawnRouter(worker, { name: 'pool', size: 1 });
  await clock.advance(5);
  expect(log).toEqual(['began', 'ended', 'began']);
});
