import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { Actor, ActorSystem, AskError } from 'actorscope/runtime';
import { describe, expect, it, vi } from 'vitest';
import { actor, bareSystem, echo, fail, obey } from '../../support/actors.js';

const letters = (deadLetters) => deadLetters.map(({ reason, message }) => [reason, message]);

describe('tell', () => {
  it("never runs the handler on the caller's stack, and keeps order and identity", async () => {
    const { system, clock } = bareSystem();
    const got = [];
    const ref = system.spawn(actor('A', (message) => void got.push(message)));
    await clock.advance();
    const sent = [{}, undefined, null, 0, ...Array.from({ length: 1000 }, (_, n) => ({ n }))];
    for (const message of sent) ref.tell(message);
    expect(got).toEqual([]);
    await clock.advance();
    expect(got.length).toBe(sent.length);
    expect(got.every((message, index) => message === sent[index])).toBe(true);
  });

  it('has the next message wait for an async handler', async () => {
    const { system, clock } = bareSystem();
    const log = [];
    const ref = system.spawn(
      actor('A', async (ms) => (log.push(`begin ${ms}`), await clock.sleep(ms), log.push(`end ${ms}`))),
    );
    ref.tell(20);
    ref.tell(1);
    await clock.advance(21);
    expect(log).toEqual(['begin 20', 'end 20', 'begin 1', 'end 1']);
  });

  it('makes a reply to no sender a dead letter', async () => {
    const { system, clock, deadLetters } = bareSystem();
    system.spawn(actor('A', echo)).tell('hello');
    await clock.advance();
    expect(letters(deadLetters)).toEqual([['no-sender', 'hello']]);
  });

  it('refuses what a bounded mailbox has no room for', async () => {
    const { system, deadLetters } = bareSystem();
    const ref = system.spawn(actor('A'), { mailbox: { capacity: 2 } });
    for (const n of [1, 2, 3]) ref.tell(n);
    await expect(ref.ask(4)).rejects.toMatchObject({ reason: 'mailbox-full', path: ref.path });
    expect(letters(deadLetters)).toEqual([
      ['mailbox-full', 3],
      ['mailbox-full', 4],
    ]);
  });

  it("does not run a handler in the async context of its sender, or of its system's maker", async () => {
    const storage = new AsyncLocalStorage();
    const { system } = storage.run('its maker', bareSystem);
    const ref = system.spawn(actor('A', (_, sender) => sender.tell(storage.getStore())));
    await setImmediate();
    expect(await storage.run('first sender', () => ref.ask('x'))).toBeUndefined();
  });
});

describe('ask', () => {
  it('resolves with the first reply, also from an actor that it was forwarded to', async () => {
    const { system, deadLetters } = bareSystem();
    const last = system.spawn(actor('Last', (_, sender) => (sender.tell(1), sender.tell(2))));
    expect(await system.spawn(actor('First', (message, sender) => last.tell(message, sender))).ask('x')).toBe(1);
    expect(letters(deadLetters)).toEqual([['no-recipient', 2]]);
  });

  it('times out after 5 s, or as told', async () => {
    const { system, clock } = bareSystem();
    const ref = system.spawn(actor('Silent'));
    const outcomes = [];
    for (const options of [undefined, { timeout: 100 }])
      ref.ask('x', options).catch((error) => outcomes.push([clock.now(), error.reason]));
    await clock.advance(6000);
    expect(outcomes).toEqual([
      [100, 'timeout'],
      [5000, 'timeout'],
    ]);
  });

  it.each([
    ['throws', fail],
    ['rejects', (error) => () => Promise.reject(error)],
  ])('rejects at once with the error when the handler %s', async (_, handler) => {
    const error = new Error('no');
    await expect(
      bareSystem()
        .system.spawn(actor('A', handler(error)))
        .ask('x'),
    ).rejects.toBe(error);
  });

  it('rejects when the message dies or is not understood', async () => {
    const { system } = bareSystem();
    const ref = system.spawn(actor('A', obey));
    const unhandled = vi.fn();
    system.events.on('unhandled', unhandled);
    await expect(ref.ask((context) => context.unhandled())).rejects.toMatchObject({ reason: 'unhandled' });
    expect(unhandled).toHaveBeenCalledOnce();
    ref.tell((context) => context.stop());
    await expect(ref.ask('queued')).rejects.toMatchObject({ reason: 'stopped' });
    await expect(ref.ask('late')).rejects.toBeInstanceOf(AskError);
  });

  it("rejects with a signal's reason, and sends nothing if it has aborted already", async () => {
    const { system, clock } = bareSystem();
    const received = vi.fn();
    const ref = system.spawn(actor('A', received));
    const controller = new AbortController();
    const asked = ref.ask('x', { signal: controller.signal });
    controller.abort('enough');
    await expect(asked).rejects.toBe('enough');
    await expect(ref.ask('y', { signal: controller.signal })).rejects.toBe('enough');
    await clock.advance();
    expect(received).toHaveBeenCalledOnce();
  });
});

describe('stash', () => {
  it('puts messages back in front, in order, with their senders', async () => {
    const { system, clock } = bareSystem();
    const handled = [];
    let open = false;
    const ref = system.spawn(
      actor('A', (message, sender, context) => {
        if (message === 'open') return ((open = true), context.unstashAll());
        if (!open) return context.stash();
        handled.push(message);
        sender.tell(message);
      }),
    );
    const asked = ref.ask(1);
    for (const message of [2, 'open', 3]) ref.tell(message);
    await clock.advance();
    expect([handled, await asked]).toEqual([[1, 2, 3], 1]);
  });

  it('becomes dead letters at a stop, and past the capacity', async () => {
    const { system, clock, deadLetters } = bareSystem();
    const ref = system.spawn(
      actor('A', (_, __, context) => context.stash()),
      { mailbox: { capacity: 1 } },
    );
    for (const n of [1, 2]) await (ref.tell(n), clock.advance());
    await system.stop(ref);
    expect(letters(deadLetters)).toEqual([
      ['mailbox-full', 2],
      ['stopped', 1],
    ]);
  });

  it('refuses a second stash of one message, and one outside a handler', async () => {
    const { system } = bareSystem();
    const ref = system.spawn(actor('A', obey), { supervisor: 'stop' });
    await expect(ref.ask((context) => (context.stash(), context.stash()))).rejects.toThrow(
      'has stashed this message already',
    );
    expect(() => system.spawn(actor('B', obey, { create: (context) => context.stash() }))).toThrow(
      'no message being handled',
    );
  });
});

describe('spawn', () => {
  it('gives field initialisers a context, and builds the tree', async () => {
    const { system } = bareSystem();
    class Parent extends Actor {
      child = this.context.spawn(actor('Child', obey), { name: '12', alias: 'twelve' });
      receive(_, sender) {
        sender.tell([this.context.children, this.context.child('12'), this.context.parent.path, this.context.system]);
      }
    }
    const parent = system.spawn(() => new Parent(), { name: 'baskets' });
    const child = system.find('/user/baskets/12');
    expect(child.path).toBe('/user/baskets/12');
    expect(system.find('twelve')).toBe(child);
    for (const path of ['', '/', '/user', '/user/', '/users/baskets', '/system/baskets', 'user/baskets', '/twelve'])
      expect(system.find(path)).toBeUndefined();
    for (const rest of ['/', '//12', '/12/', '/13/12', '/12/12'])
      expect(system.find(`/user/baskets${rest}`)).toBeUndefined();
    const [children, named, parentPath, itsSystem] = await parent.ask('x');
    expect([children[0] === child, named === child, parentPath, itsSystem === system]).toEqual([
      true,
      true,
      '/user',
      true,
    ]);
    expect(await child.ask((context, sender) => sender.tell(context.parent))).toBe(parent);
    await system.stop(parent);
    expect([system.find('twelve'), system.find('/user/baskets')]).toEqual([undefined, undefined]);
  });

  it("throws a constructor's error, and leaves the name free", () => {
    const { system } = bareSystem();
    expect(() => system.spawn(actor('A', obey, { create: fail() }), { name: 'a' })).toThrow('boom');
    expect(system.spawn(actor('A'), { name: 'a' }).path).toBe('/user/a');
  });

  it.each([
    [{ name: 'a/b' }, 'may not hold "/"'],
    [{ name: '' }, 'of length 1 to 1024'],
    [{ name: 'taken' }, 'exists already'],
    [{ alias: 'known' }, 'belongs to /user/taken'],
    [{ dispatcher: 'fast' }, "no dispatcher 'fast'"],
    [{ mailbox: { capacity: 0 } }, 'at least 1'],
    [{ supervisor: 'retry' }, 'A strategy is'],
    [{ nmae: 'a' }, 'no option "nmae"'],
  ])('refuses %j', (options, cause) => {
    const { system } = bareSystem();
    system.spawn(actor('A'), { name: 'taken', alias: 'known' });
    expect(() => system.spawn(actor('A'), options)).toThrow(cause);
  });

  it('refuses an instance made elsewhere, and a name for a system that is none', () => {
    expect(actor('A')).toThrow('constructed outside spawn()');
    expect(() => bareSystem().system.spawn(() => ({}))).toThrow('must return a new Actor');
    expect(() => new ActorSystem()).toThrow("A system's name");
  });
});

describe('dispatchers', () => {
  it('give each actor a batch at a time', async () => {
    const { system, clock } = bareSystem({ dispatchers: { fair: { batchSize: 2 } } });
    const order = [];
    const refs = ['a', 'b'].map((name) =>
      system.spawn(
        actor('A', () => void order.push(name)),
        { dispatcher: 'fair' },
      ),
    );
    await clock.advance();
    for (const ref of refs) for (let n = 0; n < 4; n++) ref.tell(n);
    await clock.advance();
    expect(order.join('')).toBe('aabbaabb');
  });

  it.each([
    ['synchronous', (_, __, context) => context.self.tell('again')],
    ['async', async (_, __, context) => context.self.tell('again')],
  ])('let the event loop and other lanes run beside an endless %s actor', async (_, handler) => {
    const system = new ActorSystem('busy', { dispatchers: { other: {} } });
    system.spawn(actor('Endless', handler)).tell('go');
    await new Promise((resolve) => setTimeout(resolve, 10));
    expect(await system.spawn(actor('B', echo), { dispatcher: 'other' }).ask('alive')).toBe('alive');
    await system.terminate();
  });
});

describe('events', () => {
  it('outlive a listener that throws, and end with off', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { system } = bareSystem();
    const ref = system.spawn(actor('A'));
    await system.stop(ref);
    const later = vi.fn();
    const off = system.events.on('dead-letter', fail());
    system.events.on('dead-letter', later);
    ref.tell(1);
    off();
    ref.tell(2);
    expect([later.mock.calls.length, printed.mock.calls.length]).toEqual([2, 1]);
  });
});

it('publishes the dead letters that listeners cause, but no endless chain of them', async () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { system, deadLetters } = bareSystem();
  const refs = [0, 1, 2, 3].map(() => system.spawn(actor('A')));
  for (const [index, ref] of refs.entries()) ref.tell(index);
  system.events.on('dead-letter', ({ message }) =>
    refs[message + 1] ? system.stop(refs[message + 1]) : refs[0].tell('forwarded'),
  );
  await system.stop(refs[0]);
  expect(deadLetters.map(({ message }) => message)).toEqual([0, 1, 2, 3, 'forwarded']);
  expect(printed.mock.calls[0][1]).toContain('keep causing further events');
});
