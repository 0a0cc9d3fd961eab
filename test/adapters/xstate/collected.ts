import { startTestTelemetry } from 'actorscope/testing';
import { instrumentXState } from 'actorscope/xstate';
import { setTimeout as sleep } from 'node:timers/promises';
import { createActor, createMachine, fromCallback } from 'xstate';

const { metric } = startTestTelemetry();
const machine = createMachine({
  invoke: { src: fromCallback(() => {}) },
  initial: 'a',
  states: { a: { on: { End: 'b' } }, b: { type: 'final' } },
});
const held = Array.from({ length: 100 }, (_, n) => {
  const actor = instrumentXState(createActor(machine), { tracing: { enabled: false } }).start();
  actor.send({ type: n % 2 === 0 ? 'End' : 'Other' });
  return new WeakRef(actor);
});

for (let round = 0; round < 200 && metric('actor_running') > 0; round++) await sleep(5).then(() => globalThis.gc());
console.log(
  JSON.stringify({ alive: held.filter((ref) => ref.deref() !== undefined).length, running: metric('actor_running') }),
);
