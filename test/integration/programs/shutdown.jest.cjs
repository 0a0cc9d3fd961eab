/* global require, test, expect, jest */
/* eslint-disable @typescript-eslint/no-require-imports -- Jest's default is CommonJS */
const { instrument } = require('actorscope');
const { startTelemetry } = require('actorscope/node');
const { Actor, ActorSystem } = require('actorscope/runtime');

class Echo extends Actor {
  receive(message, sender) {
    sender.tell(message);
  }
}

test('exports and shuts down under fake timers', async () => {
  jest.useFakeTimers();
  const telemetry = await startTelemetry({ console: { enabled: true, port: 0 }, otlp: { metrics: { enabled: true } } });
  const system = instrument(new ActorSystem('test'));
  expect(await system.spawn(() => new Echo()).ask('x')).toBe('x');
  await system.terminate();
  await telemetry.shutdown();
  jest.runAllTicks();
  expect(jest.getTimerCount()).toBe(0);
});
