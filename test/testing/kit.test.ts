import { ManualClock, startTestTelemetry, TestProbe } from 'actorscope/testing';
import { expect, it } from 'vitest';
import { actor, bareSystem, echo, observedSystem } from '../support/actors.js';

it('fires timers in order of time, then of setting', async () => {
  const clock = new ManualClock();
  const fired = [];
  for (const [name, ms] of [
    ['c', 20],
    ['a', 10],
    ['b', 10],
    ['late', 21],
  ])
    clock.setTimeout(() => fired.push(`${name} ${clock.now()}`), ms);
  clock.setTimeout(() => fired.push('cancelled'), 1).cancel();
  await clock.advance(20);
  expect(fired).toEqual(['a 10', 'b 10', 'c 20']);
  await expect(clock.advance(-1)).rejects.toThrow('0 or more');
});

it('lets actors finish however long they take', async () => {
  const { system, clock } = bareSystem();
  let handled = 0;
  system
    .spawn(actor('A', async (left, _, context) => (handled++, left > 0 && context.self.tell(left - 1))))
    .tell(99_999);
  await clock.advance();
  expect(handled).toBe(100_000);
});

it('gives a probe that waits, replies, and stays out of the figures', async () => {
  const { system, metric, spans } = observedSystem();
  const probe = new TestProbe(system);
  const asked = probe.ref.ask('question');
  expect(await probe.next()).toBe('question');
  probe.reply('answer');
  expect([await asked, probe.messages, metric('actor_running'), spans()]).toEqual([
    'answer',
    ['question'],
    undefined,
    [],
  ]);
  await expect(probe.next(5)).rejects.toThrow('received no message within 5 ms');
  system.spawn(actor('A', echo)).tell('back', probe.ref);
  expect(await probe.next()).toBe('back');
});

it('says what is wrong with a second start, and with a histogram read as a number', async () => {
  const { system, metric } = observedSystem();
  await system.spawn(actor('A', echo)).ask('x');
  expect(() => startTestTelemetry()).toThrow('registered already');
  expect(() => metric('actor_ask_duration_seconds')).toThrow('Add _count or _sum');
});
