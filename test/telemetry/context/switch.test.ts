/** From Node.js 24 on, handlers are entered through a frame of our own. These hold on every version, so run them on both. */
import { AsyncLocalStorage, AsyncResource, createHook, executionAsyncResource } from 'node:async_hooks';
import { context, createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { instrument, mdc, span, traceToken } from 'actorscope';
import { expect, it, onTestFinished, vi } from 'vitest';
import { actor, bareSystem } from '../../support/actors.js';

const KEY = createContextKey('test');
const HAS_FRAMES = parseInt(process.versions.node) >= 24;

/** Knows nothing of AsyncLocalStorage, and keeps a context for synchronous code only. */
class StackManager {
  current = ROOT_CONTEXT;
  active = () => this.current;
  with(next, work, self, ...parameters) {
    const outer = this.current;
    this.current = next;
    try {
      return work.apply(self, parameters);
    } finally {
      this.current = outer;
    }
  }
  disable() {}
}

function register(manager) {
  context.disable();
  context.setGlobalContextManager(manager);
  onTestFinished(() => context.disable());
  return manager;
}

/** An actor that passes each message to itself until it has made its hops, and notes what `look` sees at each. */
function relay(look) {
  const { system, clock } = bareSystem();
  instrument(system, { configFile: false });
  const seen = [];
  const receive = ({ name, hops }, _, { self }) => {
    seen.push([name, look(name)]);
    if (hops > 1) self.tell({ name, hops: hops - 1 });
  };
  const ref = system.spawn(actor('Relay', receive));
  const send = (name, hops = 5) => context.with(ROOT_CONTEXT.setValue(KEY, name), () => ref.tell({ name, hops }));
  return { send, seen, clock };
}

it.each([
  ['the stock manager', () => new AsyncLocalStorageContextManager()],
  ['a manager that is not built on AsyncLocalStorage', () => new StackManager()],
])('keeps interleaved flows apart under %s', async (_, manager) => {
  register(manager());
  const { send, seen, clock } = relay(() => [context.active().getValue(KEY), traceToken()]);
  ['a', 'b', 'c'].forEach((name) => send(name));
  await clock.advance();
  expect(seen.map(([, [value]]) => value)).toEqual(seen.map(([name]) => name));
  expect([seen.length, new Set(seen.map(([name, [, token]]) => name + token)).size]).toEqual([15, 3]);
  expect(context.active()).toBe(ROOT_CONTEXT);
});

it("goes through a subclass's own with() for each message", async () => {
  const entered = [];
  class Forking extends AsyncLocalStorageContextManager {
    with(next, ...rest) {
      entered.push(next.getValue(KEY));
      return super.with(next, ...rest);
    }
  }
  register(new Forking());
  const { send, clock } = relay(() => {});
  send('a');
  entered.length = 0;
  await clock.advance();
  expect(entered.filter((value) => value === 'a')).toHaveLength(5);
});

it("spares the stock manager's run() where that is the dearer way", async () => {
  register(new AsyncLocalStorageContextManager());
  const { send, clock } = relay(() => {});
  await clock.advance();
  send('a', 50);
  const calls = ['run', 'enterWith'].map((name) => vi.spyOn(AsyncLocalStorage.prototype, name));
  await clock.advance();
  const [runs, entries] = calls.map(({ mock }) => mock.calls.length);
  expect(HAS_FRAMES ? [runs, entries] : runs).toEqual(HAS_FRAMES ? [0, 0] : 50);
});

it('follows a manager that is replaced in the middle of a flow', async () => {
  register(new AsyncLocalStorageContextManager());
  const { system, clock } = bareSystem();
  instrument(system, { configFile: false });
  const seen = [];
  const receive = (hop, _, { self }) => {
    seen.push(mdc.get('user'));
    if (hop < 7) self.tell(hop + 1);
    if (hop === 4) register(new AsyncLocalStorageContextManager());
  };
  const ref = system.spawn(actor('Relay', receive));
  mdc.run({ user: 'ann' }, () => ref.tell(1));
  await clock.advance();
  expect(seen).toEqual(Array(7).fill('ann'));
});

it("keeps neither the sender's nor a handler's own store of another library with the flow", async () => {
  register(new AsyncLocalStorageContextManager());
  const foreign = new AsyncLocalStorage();
  const { send, seen, clock } = relay(() => foreign.run('inner', () => foreign.getStore()) && foreign.getStore());
  foreign.run('sender', () => send('a'));
  await clock.advance();
  expect(seen.map(([, store]) => store)).toEqual(Array(5).fill(undefined));
});

it('does not let a context that one handler attaches reach the next message of its flow', async () => {
  const manager = register(new AsyncLocalStorageContextManager());
  const { system, clock } = bareSystem();
  instrument(system, { configFile: false });
  const seen = [];
  const receive = (hop, _, { self }) => {
    seen.push(context.active().getValue(KEY));
    if (hop < 6) self.tell(hop + 1);
    manager.attach(ROOT_CONTEXT.setValue(KEY, 'attached'));
  };
  const ref = system.spawn(actor('Relay', receive));
  context.with(ROOT_CONTEXT.setValue(KEY, 'sent'), () => ref.tell(1));
  await clock.advance();
  expect(seen).toEqual(Array(6).fill('sent'));
});

it('does not show a later flow what a handler has kept on its execution resource', async () => {
  register(new AsyncLocalStorageContextManager());
  const hook = createHook({ init() {} }).enable();
  onTestFinished(() => void hook.disable());
  const { send, seen, clock } = relay((name) => (executionAsyncResource()[KEY] ??= name));
  for (const name of ['a', 'b']) await (send(name), clock.advance());
  expect(seen.map(([, kept]) => kept).join('')).toBe('aaaaabbbbb');
});

it.each([
  ['is not set', (_, work) => work()],
  ['is set', (foreign, work) => foreign.run('outer', work)],
  ['is set inside a context of ours', (foreign, work) => mdc.run({ a: 1 }, () => foreign.run('outer', work))],
])("treats another library's store that %s as the manager's own with() does", async (_, around) => {
  register(new AsyncLocalStorageContextManager());
  const deeds = [() => {}, (it) => it.enterWith('entered'), (it) => it.run('inner', () => {}), (it) => it.disable()];
  const story = (enter, deed) =>
    new AsyncResource('test').runInAsyncScope(() => {
      const foreign = new AsyncLocalStorage();
      const look = () => [foreign.getStore(), mdc.get('a')];
      const later = () => Promise.resolve().then(look);
      return Promise.all(
        around(foreign, () => [later(), ...enter(() => enter(() => [look(), deed(foreign), look(), later()])), look()]),
      );
    });
  for (const deed of deeds)
    expect(await story((work) => span('s', work), deed)).toEqual(
      await story((work) => context.with(context.active().setValue(KEY, 1), work), deed),
    );
});
