/** What holds for an actor wherever it runs. Each test is run with its actors on the main thread, and on workers. */
import { ActorSystem, AskError } from 'actorscope/runtime';
import { startThreads } from 'actorscope/threads';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import Puppet from '../../support/puppet.js';
import { doing, eventsOf, eventually, PUPPET, recorder } from '../../support/threads.js';

const system = new ActorSystem('app', { dispatchers: { single: { batchSize: 1 } } });
const threads = await startThreads(system, { size: 2 });
afterAll(() => system.terminate());

const here = {
  spawn: async ({ args = [], ...options } = {}) => (
    delete options.thread,
    system.spawn(() => new Puppet(...args), options)
  ),
  spawnRouter: async ({ args = [], ...options }) => system.spawnRouter(() => new Puppet(...args), options),
};
const there = {
  spawn: (options) => threads.spawn(PUPPET, options),
  spawnRouter: (options) => threads.spawnRouter(PUPPET, options),
};

const count = doing(({ state }) => (state.count = (state.count ?? 0) + 1));
const boom = doing(() => Promise.reject(Object.assign(new RangeError('boom'), { code: 'E_BOOM' })));
const newChild = (options) =>
  doing(({ context, Child, log, options }) => context.spawn(() => new Child({ log }), options), { options });
const reasonOf = (promise) => promise.then(String, (error) => (error instanceof AskError ? error.reason : error));

describe.each([
  ['on the main thread', here],
  ['on worker threads', there],
])('%s', (_, { spawn, spawnRouter }) => {
  it('has a path and an alias, and is one ref wherever it turns up', async () => {
    const ref = await spawn({ name: 'one', alias: 'first' });
    expect([ref.path, system.find('/user/one'), system.find('first')]).toEqual(['/user/one', ref, ref]);
    expect(await ref.ask(doing(({ context }) => context.self))).toBe(ref);
    expect(await ref.ask(doing(({ context, ref }) => context.self === ref, { ref }))).toBe(true);
    await expect(spawn({ name: 'one' })).rejects.toThrow('/user/one exists already');
    await system.stop(ref);
    expect(system.find('first')).toBeUndefined();
  });

  it('takes refs at any depth of a message, and from one thread to another', async () => {
    const { log, got } = recorder(system);
    const [one, other] = await Promise.all([spawn({ thread: 0 }), spawn({ thread: 1, args: [{ log }] })]);
    const child = await other.ask(newChild());
    const deep = { list: [log], map: new Map([[child, new Set([other])]]) };
    deep.again = deep;
    const useAll = ({ deep }) => {
      const [[child, [other]]] = deep.again.map;
      deep.list[0].tell('by list');
      child.tell('by key');
      other.tell('by set');
      return deep;
    };
    const back = await one.ask(doing(useAll, { deep }));
    expect([back.again === back, back.list[0] === log, back.map.get(child).has(other)]).toEqual([true, true, true]);
    await eventually(() => expect(got.toSorted()).toEqual(['by key', 'by list', 'by set']));
    expect(await one.ask(doing(({ child, count }) => child.ask(count), { child, count }))).toBe(1);
  });

  it('answers an ask that has been forwarded, or whose sender is in a message', async () => {
    const [one, other] = await Promise.all([spawn({ thread: 0 }), spawn({ thread: 1 })]);
    const forward = ({ other, count, sender }) => other.tell(count, sender);
    expect(await one.ask(doing(forward, { other, count }))).toBe(1);
    const answer = doing(({ replyTo }) => replyTo.tell('inside'));
    const wrap = ({ other, answer, sender }) => other.tell({ ...answer, replyTo: sender });
    expect(await one.ask(doing(wrap, { other, answer }))).toBe('inside');
  });

  it('fails an ask with the error, and restarts with the mailbox', async () => {
    const { failures } = eventsOf(system);
    const { log, got } = recorder(system);
    const ref = await spawn({ args: [{ log }] });
    const [first, failed, next] = await Promise.all([count, boom, count].map((it) => reasonOf(ref.ask(it))));
    expect([first, failed instanceof RangeError, failed.code, next]).toEqual(['1', true, 'E_BOOM', '1']);
    expect(failures).toEqual([{ actor: ref, error: failed, message: boom, directive: 'restart' }]);
    expect(got).toEqual(['postRestart boom']);
  });

  it('follows a strategy that is a function, and gives up past the limit', async () => {
    eventsOf(system);
    const strategy = (error) => (error.code === 'E_BOOM' ? 'resume' : 'restart');
    const ref = await spawn({ supervisor: { strategy, maxRestarts: 0 } });
    const other = doing(() => JSON.parse('{'));
    const results = await Promise.all([count, boom, count, other, count].map((it) => reasonOf(ref.ask(it))));
    expect(results).toEqual(['1', expect.any(RangeError), '2', expect.any(SyntaxError), 'stopped']);
  });

  it('rejects the spawn if the constructor throws, and frees the name', async () => {
    const create = `() => { throw new TypeError('no') }`;
    await expect(spawn({ name: 'twice', args: [{ create }] })).rejects.toThrow(new TypeError('no'));
    await system.stop(await spawn({ name: 'twice' }));
  });

  it("gives a failed start's error to an ask that times out", async () => {
    eventsOf(system);
    const supervisor = { backoff: { min: 5000 } };
    const ref = await spawn({ supervisor, args: [{ preStart: `() => { throw new Error('no database') }` }] });
    const error = await ref.ask(count, { timeout: 500 }).catch((it) => it);
    expect([error.reason, error.cause.message]).toEqual(['timeout', 'no database']);
    await system.stop(ref);
  });

  it('reports unhandled messages, and late replies', async () => {
    const { unhandled, deadLetters } = eventsOf(system);
    const ref = await spawn();
    const ignore = doing(({ context }) => context.unhandled());
    expect(await reasonOf(ref.ask(ignore))).toBe('unhandled');
    expect(unhandled).toMatchObject([{ message: ignore, recipient: ref }]);
    const late = doing(({ sleep }) => sleep(50, 'late'));
    expect(await reasonOf(ref.ask(late, { timeout: 5 }))).toBe('timeout');
    await eventually(() => expect(deadLetters).toMatchObject([{ reason: 'no-recipient', message: 'late' }]));
  });

  it('limits a mailbox, also that of a child', async () => {
    const { deadLetters } = eventsOf(system);
    const mailbox = { capacity: 3 };
    const parent = await spawn({ mailbox });
    for (const ref of [parent, await parent.ask(newChild({ mailbox }))]) {
      const results = await Promise.all(Array.from({ length: 5 }, () => reasonOf(ref.ask(count))));
      expect(results).toEqual(['1', '2', '3', 'mailbox-full', 'mailbox-full']);
      expect(await ref.ask(count)).toBe(4);
    }
    expect(deadLetters.map(({ reason }) => reason)).toEqual(Array(4).fill('mailbox-full'));
  });

  it('watches and is watched, and stops children first', async () => {
    const { log, got } = recorder(system);
    const postStop = `({ log }) => log.tell('parent stopped')`;
    const [watcher, parent] = await Promise.all([
      spawn({ thread: 0, args: [{ log }] }),
      spawn({ thread: 1, args: [{ log, postStop }] }),
    ]);
    const [child, unwatched] = [await parent.ask(newChild()), await parent.ask(newChild())];
    const local = recorder(system).log;
    const watchAll = ({ context, refs }) => (refs.forEach((it) => context.watch(it)), context.unwatch(refs[0]), true);
    await watcher.ask(doing(watchAll, { refs: [unwatched, child, parent, local] }));
    await system.stop(local);
    await eventually(() => expect(got).toHaveLength(1));
    await system.stop(parent);
    await eventually(() => expect(got).toHaveLength(4));
    expect(got.flatMap((it) => it.terminated?.path ?? []).toSorted()).toEqual(
      [child.path, parent.path, local.path].toSorted(),
    );
    await watcher.ask(doing(watchAll, { refs: [local, child] }));
    await eventually(() => expect(got.slice(4)).toEqual([{ terminated: child }]));
    expect(await reasonOf(child.ask(count))).toBe('stopped');
  });

  it('stops a child from outside, an actor of the main thread from inside, and itself', async () => {
    const parent = await spawn();
    await system.stop(await parent.ask(newChild()));
    expect(await parent.ask(doing(({ context }) => context.children.length))).toBe(0);
    const { log } = recorder(system);
    await parent.ask(doing(({ context, other }) => context.system.stop(other).then(() => true), { other: log }));
    expect(system.find(log.path)).toBeUndefined();
    parent.tell(doing(({ context }) => context.stop()));
    expect(await reasonOf(parent.ask(count))).toBe('stopped');
    await eventually(() => expect(system.find(parent.path)).toBeUndefined());
  });

  it('starts under a name only when its last holder has stopped', async () => {
    const { log, got } = recorder(system);
    const postStop = `async ({ log, sleep }) => log.tell(await sleep(50, 'old stopped'))`;
    const old = await spawn({ name: 'reused', thread: 0, args: [{ log, postStop }] });
    void system.stop(old);
    const next = await spawn({
      name: 'reused',
      thread: 1,
      args: [{ log, preStart: `({ log }) => log.tell('new started')` }],
    });
    expect([await reasonOf(old.ask(count)), await next.ask(count)]).toEqual(['stopped', 1]);
    await system.stop(next);
    expect(got).toEqual(['old stopped', 'new started']);
  });

  it('drains work that goes back and forth between its actors', async () => {
    const { deadLetters } = eventsOf(system);
    const { log, got } = recorder(system);
    const router = await spawnRouter({ size: 2, args: [{ log }] });
    const hop = async ({ context, sleep, log, left, run }) =>
      left === 0 ? log.tell('done') : context.parent.tell({ run, left: await sleep(5, left - 1) });
    router.tell(doing(hop, { left: 11 }));
    await system.stop(router, { drain: 10_000 });
    await eventually(() => expect([got, deadLetters]).toEqual([['done'], []]));
  });

  it('routes by key, by load and to all', async () => {
    const path = doing(({ context }) => context.self.path);
    const byKey = await spawnRouter({ name: 'keys', size: 3, routing: { hashKey: ({ key }) => key } });
    const paths = await Promise.all([...'abcdefgabcdefg'].map((key) => byKey.ask({ ...path, key })));
    expect([paths.slice(7), new Set(paths)]).toEqual([
      paths.slice(0, 7),
      new Set([0, 1, 2].map((it) => `/user/keys/${it}`)),
    ]);
    await system.stop(byKey);

    const byLoad = await spawnRouter({ size: 2, routing: 'smallest-mailbox' });
    await byLoad.ask(doing(({ sender, sleep }) => (sender.tell('begun'), sleep(300))));
    for (let turn = 0; turn < 3; turn++) expect(await byLoad.ask(path)).toBe(`${byLoad.path}/1`);

    const { log, got } = recorder(system);
    (await spawnRouter({ size: 3, routing: 'broadcast', args: [{ log }] })).tell({ log });
    await eventually(() => expect(got.map((it) => it.log === log)).toEqual([true, true, true]));
  });

  it('handles or dead-letters each message exactly once, one at a time and in order', async () => {
    const ACTORS = 4;
    const target = fc.nat(ACTORS - 1);
    const deed = fc.oneof(
      { weight: 6, arbitrary: fc.constantFrom('plain', 'await', 'sleep') },
      { weight: 5, arbitrary: fc.constantFrom('throw', 'reject', 'stash', 'unstash', 'forward') },
      { weight: 1, arbitrary: fc.constantFrom('plain', 'plain', 'stop') },
    );
    const step = fc.oneof(
      { weight: 20, arbitrary: fc.record({ to: target, deed, next: target, ask: fc.boolean() }) },
      { weight: 4, arbitrary: fc.record({ wait: fc.nat(2) }) },
      { weight: 1, arbitrary: fc.record({ stop: target }) },
    );
    const backoff = { min: 0 };
    const options = fc.record({
      supervisor: fc.constantFrom({ backoff }, 'resume', 'stop', 'escalate', { maxRestarts: 2, backoff }),
      mailbox: fc.constantFrom(undefined, { capacity: 3 }),
      dispatcher: fc.constantFrom('default', 'single'),
      nested: fc.boolean(),
      thread: fc.nat(1),
    });
    const act = ({ context, state, log, sleep, sender, id, deed, to, refs, next, run, stashed }) => {
      if (state.busy) log.tell({ overlap: id });
      // It is in shared memory, as the actor's state does not outlast a restart.
      if (deed === 'stash' && stashed[0]++ === 0) return (log.tell({ seen: id, to }), context.stash());
      log.tell(deed === 'stash' ? { handled: id } : { seen: id, to, handled: id });
      const after = (waiting, then) => ((state.busy = true), waiting.then(() => ((state.busy = false), then())));
      if (deed === 'throw') throw new Error('thrown');
      if (deed === 'reject') return after(sleep(1), () => Promise.reject(new Error('rejected')));
      if (deed === 'await' || deed === 'sleep')
        return after(deed === 'sleep' ? sleep(1) : Promise.resolve(), () => 'done');
      if (deed === 'unstash') context.unstashAll();
      if (deed === 'stop') context.stop();
      if (deed === 'forward') {
        log.tell({ sent: `${id}+` });
        refs[next].tell({ run, id: `${id}+`, deed: 'plain', to: `${to} to ${next}` });
      }
      return sender.tell('done');
    };
    const { deadLetters } = eventsOf(system);
    const actors = fc.array(options, { minLength: ACTORS, maxLength: ACTORS });
    const property = fc.asyncProperty(actors, fc.array(step, { maxLength: 40, size: 'max' }), async (all, steps) => {
      deadLetters.length = 0;
      const { log, got } = recorder(system);
      const [refs, sent, asks] = [[], [], []];
      for (const { nested, thread, ...own } of all)
        refs.push(
          await (nested && refs.length > 0
            ? refs.at(-1).ask(newChild(own))
            : spawn({ ...own, thread, args: [{ log }] })),
        );
      for (const { wait, stop, ask, ...fields } of steps) {
        if (wait !== undefined) await new Promise((resolve) => setTimeout(resolve, wait));
        else if (stop !== undefined) void system.stop(refs[stop]);
        else {
          const stashed = new Int32Array(new SharedArrayBuffer(4));
          const message = doing(act, { ...fields, refs, stashed, id: `${sent.push(String(sent.length)) - 1}` });
          if (ask) asks.push(refs[fields.to].ask(message, { timeout: Infinity }).catch(() => {}));
          else refs[fields.to].tell(message);
        }
      }
      await Promise.all(refs.map((ref) => system.stop(ref, { drain: 20 })));
      await Promise.all(asks);
      const field = (name) => got.flatMap((it) => it[name] ?? []);
      await eventually(() => {
        const dead = deadLetters.flatMap(({ message }) => (message?.deed === undefined ? [] : message.id));
        expect([...field('handled'), ...dead].toSorted()).toEqual([...sent, ...field('sent')].toSorted());
      });
      for (const to of new Set(field('to'))) {
        const order = got.filter((it) => it.to === to).map(({ seen }) => parseInt(seen));
        expect(order).toEqual(order.toSorted((a, b) => a - b));
      }
      expect(field('overlap')).toEqual([]);
      await system.stop(log);
    });
    await fc.assert(property, { seed: 1, numRuns: 100, endOnFailure: true });
  });
});
