import { span } from 'actorscope';
import { expect, it } from 'vitest';
import { actor, fail } from '../support/actors.js';
import { started } from '../support/started.js';

async function probed(options) {
  const made = await started(options);
  const probe = async (path = '/ready') => {
    const response = await fetch(new URL(path, made.telemetry.metricsUrl));
    return `${response.status} ${(await response.text()).trim()}`;
  };
  return { ...made, probe };
}

it('is not ready while its first actors start, or while the system stops, and is live throughout', async () => {
  const { system, clock, probe } = await probed();
  const slow = actor('Slow', undefined, { preStart: () => clock.sleep(100), postStop: () => clock.sleep(100) });
  expect(await probe()).toBe('503 The system app has no actor yet.');
  system.spawn(slow);
  expect([await probe(), await probe('/live')]).toEqual(['503 The system app is starting.', '200 OK']);
  await clock.advance(100);
  system.spawn(slow);
  expect(await probe()).toBe('200 OK');
  void system.terminate();
  expect(await probe()).toBe('503 The system app is stopping.');
  await clock.advance(200);
  expect([await probe(), await probe('/live')]).toEqual([
    expect.stringMatching(/^503 0 instrumented systems/),
    '200 OK',
  ]);
});

it('is ready with no system if it is told so, and not while telemetry shuts down', async () => {
  const { system, telemetry, receiver, probe } = await probed({ readiness: { minSystems: 0 } });
  let release;
  const released = new Promise((resolve) => (release = resolve));
  receiver.answer = (response) => released.then(() => response.end('{}'));
  await system.terminate();
  expect(await probe()).toBe('200 OK');
  span('unsent', () => {});
  void telemetry.shutdown();
  expect(await probe()).toBe('503 Telemetry is stopping.');
  release();
});

it.each([
  [null, '200 OK'],
  [5, '200 OK'],
  [4, '503 A mailbox in app holds more than readiness.max-mailbox-size, which is 4.'],
])('with max-mailbox-size %s and five messages waiting, says %s', async (maxMailboxSize, answer) => {
  const { system, clock, probe } = await probed({ readiness: { maxMailboxSize } });
  const ref = system.spawn(
    actor('A', () => clock.sleep(100)),
    { telemetry: { metrics: { enabled: false } } },
  );
  for (let n = 0; n < 6; n++) ref.tell(n);
  expect(await probe()).toBe(answer);
  await clock.advance(1000);
  expect(await probe()).toBe('200 OK');
});

it.each([
  [3, '200 OK'],
  [Infinity, '503 The system app has failed to start.'],
])('after a start that fails %s times, says %s', async (failures, answer) => {
  const { system, clock, probe } = await probed();
  system.spawn(actor('A', undefined, { preStart: () => (failures-- > 0 ? fail()() : undefined) }));
  await clock.advance(10_000);
  expect(await probe()).toBe(answer);
});
