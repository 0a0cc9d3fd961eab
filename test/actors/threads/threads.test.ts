/** What only actors on worker threads do. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { memoryStore, startReminders } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import { ManualClock } from 'actorscope/testing';
import { startThreads } from 'actorscope/threads';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { resetFaults } from '../../../src/diagnostics/faults.js';
import Puppet from '../../support/puppet.js';
import { doing, eventually, PUPPET, recorder, threadedSystem } from '../../support/threads.js';

const threadId = doing(({ threadId }) => threadId);
const failure = (promise) => promise.catch((error) => error);
let printed;
beforeEach(() => {
  resetFaults();
  printed = vi.spyOn(console, 'error').mockImplementation(() => {});
});

it('spreads actors and routees, or pins them', async () => {
  const { threads } = await threadedSystem({ size: 2 });
  const idOf = async (options) => (await threads.spawn(PUPPET, options)).ask(threadId);
  const [first, second] = [await idOf(), await idOf()];
  expect([first !== second && first > 0, await idOf({ thread: 1 }), await idOf({ thread: 1 })]).toEqual([
    true,
    second,
    second,
  ]);
  const idsOf = async (options) => {
    const router = await threads.spawnRouter(PUPPET, { size: 4, export: 'Child', ...options });
    return Promise.all([0, 1, 2, 3].map(() => router.ask(threadId)));
  };
  expect(await idsOf()).toEqual([first, second, first, second]);
  expect(await idsOf({ thread: 1 })).toEqual(Array(4).fill(second));
});

it('names what is wrong with its arguments', async () => {
  const { system, threads } = await threadedSystem();
  const other = () => new ActorSystem('other');
  const cases = [
    [startThreads(system), '"app" has threads already'],
    [startThreads(other(), { size: 0 }), 'from 1 to 256, not 0'],
    [startThreads(other(), { threads: 2 }), 'has no option "threads"'],
    [startThreads(other(), { size: 1, worker: '/missing.js' }), 'Cannot find module'],
    [startThreads(new ActorSystem('other', { clock: new ManualClock() })), 'a clock cannot move other threads'],
    [threads.spawn('./puppet.js'), "new URL('./my-actor.js', import.meta.url)"],
    [threads.spawn(new URL('missing.js', PUPPET)), 'Cannot find module'],
    [threads.spawn(PUPPET, { export: 'notAnActor' }), 'must be a class that extends Actor, not 1'],
    [threads.spawn(PUPPET, { thread: 1 }), 'from 0 to 0, not 1'],
    [threads.spawn(PUPPET, { args: 1 }), 'args must be an array'],
    [threads.spawn(PUPPET, { args: [() => {}] }), 'could not be cloned'],
    [threads.spawn(PUPPET, { dispatcher: 'slow' }), 'There is no dispatcher'],
    [threads.spawnRouter(PUPPET, {}), "A router's size"],
    [threads.spawnRouter(PUPPET, { size: 2, args: [{ create: '() => JSON.parse("")' }] }), 'JSON'],
  ];
  const errors = await Promise.all(cases.map(([attempt]) => failure(attempt)));
  expect(errors.map(({ message }) => message)).toEqual(cases.map(([, text]) => expect.stringContaining(text)));
  await system.terminate();
  await expect(threads.spawn(PUPPET)).rejects.toThrow('has been terminated');
});

it('makes a dead letter that says why of what cannot be cloned, and delivers the rest of its batch', async () => {
  const { system, threads, deadLetters } = await threadedSystem();
  const { log, got } = recorder(system);
  const ref = await threads.spawn(PUPPET, { args: [{ log }], mailbox: { capacity: 4 } });
  const deep = Array.from({ length: 600 }).reduce((inner) => ({ inner }), {});
  for (const message of [1, { callback() {} }, deep, 2]) ref.tell(message);
  await eventually(() => expect(got).toEqual([1, 2]));
  const asked = await failure(ref.ask({ symbol: Symbol('no') }));
  const replied = await failure(ref.ask(doing(() => new WeakMap())));
  for (const error of [asked, replied])
    expect([error.reason, error.cause.message]).toEqual(['refused', expect.stringContaining('could not be cloned')]);
  await eventually(() => expect(deadLetters.map(({ reason }) => reason)).toEqual(Array(4).fill('refused')));
  expect(deadLetters[0].cause.message).toBe('The message is nested deeper than 500.');
  expect(deadLetters[1].cause.message).toMatch(/^callback.*could not be cloned/s);
  expect(printed.mock.calls[0][1]).toContain('refused, as it cannot be cloned');
});

it('limits mailboxes while their thread is blocked, and the main thread goes on', async () => {
  const { threads, deadLetters } = await threadedSystem();
  const mailbox = { capacity: 5 };
  const parent = await threads.spawn(PUPPET, { mailbox });
  const child = await parent.ask(
    doing(({ context, Child, mailbox }) => context.spawn(() => new Child(), { mailbox }), { mailbox }),
  );
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const blocked = parent.ask(doing(({ gate }) => ((gate[1] = 1), Atomics.wait(gate, 0, 0)), { gate }));
  await eventually(() => expect(gate[1]).toBe(1));
  for (let sent = 0; sent < 20; sent++) for (const ref of [parent, child]) await ref.tell(sent);
  expect(deadLetters.map(({ reason }) => reason)).toEqual(Array(30).fill('mailbox-full'));
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  await blocked;
});

describe.each([
  ['an uncaught exception', doing(({ sleep }) => (setTimeout(() => JSON.parse('{')), sleep(60_000))), 'JSON'],
  ['process.exit()', doing(() => process.exit(7)), 'Thread 0 has exited with the code 7.'],
  [
    'running out of memory',
    doing(({ state }) => {
      for (state.kept = []; ;) state.kept.push(new Array(100_000).fill(0.5));
    }),
    'memory',
  ],
])('after %s', (_, fatal, cause) => {
  it('fails asks with the cause, and restarts actors with the messages that had not begun', async () => {
    const { system, threads, failures, deadLetters } = await threadedSystem({
      resourceLimits: { maxOldGenerationSizeMb: 100 },
    });
    const { log, got } = recorder(system);
    const ref = await threads.spawn(PUPPET, { args: [{ log }] });
    const quitter = await threads.spawn(PUPPET, { supervisor: 'stop' });
    const child = await ref.ask(doing(({ context, Child }) => context.spawn(() => new Child())));
    const watchAll = ({ context, refs }) => refs.map((it) => context.watch(it));
    await system.spawn(() => new Puppet({ log })).ask(doing(watchAll, { refs: [child, quitter, ref] }));
    const before = await ref.ask(threadId);
    ref.tell('before');
    const toChild = failure(
      child.ask(
        doing(() => {}),
        { timeout: Infinity },
      ),
    );
    const [running, waiting] = [fatal, threadId].map((it) => failure(ref.ask(it, { timeout: Infinity })));
    ref.tell('after');
    for (const error of await Promise.all([running, waiting, toChild]))
      expect([error.reason, error.cause.message]).toEqual(['unreachable', expect.stringContaining(cause)]);

    expect(await ref.ask(threadId, { timeout: 30_000 })).not.toBe(before);
    expect(got.filter((it) => !it.terminated)).toEqual([
      'before',
      expect.stringMatching(`^postRestart .*${cause}`),
      'after',
    ]);
    expect(new Set(got.flatMap((it) => it.terminated ?? []))).toEqual(new Set([child, quitter]));
    expect(failures.map(({ actor, directive }) => [actor, directive])).toEqual([
      [ref, 'restart'],
      [quitter, 'stop'],
    ]);
    expect(deadLetters).toMatchObject([{ reason: 'unreachable', message: threadId }]);
    expect((await failure(child.ask(threadId))).reason).toBe('stopped');
  });
});

it('keeps refs identical and messages in order after a crash, and counts the messages that are lost', async () => {
  const { system, threads, deadLetters } = await threadedSystem();
  const { log, got } = recorder(system);
  const second = await threads.spawn(PUPPET, { args: [{ log }], supervisor: { backoff: { min: 900 } } });
  const first = await threads.spawn(PUPPET, { args: [{ log: second }] });
  first.tell(doing(({ log }) => (log.tell('lost'), process.exit())));
  await eventually(() => expect(deadLetters).toMatchObject([{ reason: 'unreachable', recipient: second }]));
  const both = doing(({ log, second }) => (log.tell(1), second.tell(2), log === second), { second });
  expect(await first.ask(both, { timeout: 30_000 })).toBe(true);
  await eventually(() => expect(got.filter(Number.isInteger)).toEqual([1, 2]));
});

it('keeps the fields of an error that also has one which cannot cross', async () => {
  const { threads } = await threadedSystem();
  const fail = function throwing() {
    throw Object.assign(new TypeError('refused'), { code: 'E1', retry() {} });
  };
  const error = await failure((await threads.spawn(PUPPET)).ask(doing(fail)));
  expect(error).toMatchObject({
    name: 'TypeError',
    message: 'refused',
    code: 'E1',
    stack: expect.stringContaining('throwing'),
  });
});

it('refuses a top-level spawn on a thread, and one that waits for a thread at termination', async () => {
  const { system, threads, failures } = await threadedSystem();
  const ref = await threads.spawn(PUPPET, { supervisor: 'resume' });
  await expect(ref.ask(doing(({ context, Child }) => context.system.spawn(() => new Child())))).rejects.toThrow(
    'Use this.context.spawn()',
  );
  await failure(ref.ask(doing(() => process.exit())));
  const spawned = failure(threads.spawn(PUPPET));
  await system.terminate();
  expect([(await spawned).message, failures.length]).toEqual(['The system has been terminated.', 2]);
});

it('sends a reply before the next handler begins, also from a child', async () => {
  const { threads } = await threadedSystem();
  const parent = await threads.spawn(PUPPET);
  const child = await parent.ask(doing(({ context, Child }) => context.spawn(() => new Child())));
  for (const ref of [parent, child, parent, child, parent, child]) {
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const quick = ref.ask(doing(() => 'quick'));
    const slow = ref.ask(doing(({ gate }) => Atomics.wait(gate, 0, 0, 3000) && gate[0], { gate }));
    await quick;
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    expect(await slow).toBe(1);
  }
});

it('does not end an idle thread because the main thread was blocked during a stop', async () => {
  const { system, threads } = await threadedSystem({}, { stopTimeout: 500 });
  const bystander = await threads.spawn(PUPPET);
  const before = await bystander.ask(threadId);
  const ref = await threads.spawn(PUPPET);
  await new Promise((resolve) => setImmediate(resolve));
  const stopped = system.stop(ref);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
  await stopped;
  expect(await bystander.ask(threadId)).toBe(before);
});

it('warns of a heap limit that Node.js ignores', async () => {
  vi.stubEnv('NODE_OPTIONS', '--max-old-space-size=2048');
  await threadedSystem({ resourceLimits: { maxOldGenerationSizeMb: 512 } });
  expect(printed.mock.calls[0][1]).toContain('ignores resourceLimits.maxOldGenerationSizeMb');
});

it('stops a child that blocks its thread for good', async () => {
  const { system, threads } = await threadedSystem({}, { stopTimeout: 300 });
  const child = await (
    await threads.spawn(PUPPET)
  ).ask(doing(({ context, Child }) => context.spawn(() => new Child())));
  const gate = new Int32Array(new SharedArrayBuffer(4));
  child.tell(doing(({ gate, block }) => ((gate[0] = 1), block(Infinity)), { gate }));
  await eventually(() => expect(gate[0]).toBe(1));
  await system.stop(child);
  expect((await failure(child.ask(threadId))).reason).toBe('stopped');
});

it('gives up an actor that ends each thread that it starts on', async () => {
  const { system, threads, failures } = await threadedSystem();
  const create = '() => void setTimeout(() => process.exit(1), 20)';
  const ref = await threads.spawn(PUPPET, { args: [{ create }], supervisor: { maxRestarts: 1 } });
  await eventually(() => expect(system.find(ref.path)).toBeUndefined());
  expect(failures.map(({ directive }) => directive)).toEqual(['restart', 'stop']);
  expect(await (await threads.spawn(PUPPET)).ask(threadId)).toBeGreaterThan(0);
});

it('terminates although a thread is blocked for good', async () => {
  const { system, threads, deadLetters } = await threadedSystem({}, { stopTimeout: 300 });
  const ref = await threads.spawn(PUPPET);
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const asked = failure(
    ref.ask(
      doing(
        ({ gate }) => {
          for (gate[0] = 1; ;);
        },
        { gate },
      ),
    ),
  );
  await eventually(() => expect(gate[0]).toBe(1));
  ref.tell('waiting');
  await system.terminate();
  expect((await asked).cause.message).toBe('Thread 0 was still blocked 300 ms after a stop.');
  expect(deadLetters).toMatchObject([{ reason: 'stopped', message: 'waiting' }]);
});

it('drains across threads at termination, which an actor on a thread can begin', async () => {
  const { system, threads, deadLetters } = await threadedSystem({ size: 2 });
  const { log, got } = recorder(system);
  const refs = [await threads.spawn(PUPPET), await threads.spawn(PUPPET)];
  const hop = async ({ refs, end, left, run, sleep }) =>
    left === 0 ? end.tell('done') : refs[left % 2].tell({ refs, end, run, left: await sleep(3, left - 1) });
  refs[0].tell(doing(hop, { refs, end: log, left: 20 }));
  await system.terminate({ drain: 10_000 });
  expect([got, deadLetters]).toEqual([['done'], []]);

  const second = await threadedSystem();
  const { log: bystander } = recorder(second.system);
  (await second.threads.spawn(PUPPET)).tell(doing(({ context }) => context.system.terminate()));
  await eventually(() => expect(second.system.find(bystander.path)).toBeUndefined());
});

it('delivers a reminder again until its handler on a thread has finished', async () => {
  const { system, threads } = await threadedSystem();
  const { log, got } = recorder(system);
  const ref = await threads.spawn(PUPPET, { args: [{ log }], supervisor: 'resume' });
  const reminders = await startReminders(system, {
    storage: memoryStore(),
    regions: { jobs: () => ref },
    retryBackoff: 10,
  });
  const client = reminders.clientFor('jobs', '1');
  const failOnce = ({ sender, log }) => {
    log.tell(sender.terms.details.attempt);
    if (sender.terms.details.attempt === 1) throw new Error('not yet');
  };
  await client.scheduleOnce('key', 0, doing(failOnce));
  await eventually(async () => expect(await client.list({ ended: true })).toMatchObject([{ state: 'delivered' }]));
  expect(got).toEqual([1, 2]);
});

it('lets go of a ref that the other thread no longer has', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const { threads } = await threadedSystem();
  const ref = await threads.spawn(PUPPET);
  const make = doing(({ context, Child, state }) => {
    const child = context.spawn(() => new Child());
    state.child = new WeakRef(child);
    context.stop(child);
    return child;
  });
  await ref.ask(make).then(() => {});
  const isGone = doing(
    ({ state }) => (process.getBuiltinModule('vm').runInNewContext('gc')(), state.child.deref() === undefined),
  );
  await eventually(async () => expect((collect(), await ref.ask(isGone))).toBe(true));
});
