import { observeSystem } from 'actorscope/adapter';
import { expect, it } from 'vitest';
import { actor, echo, observedSystem } from '../../support/actors.js';

it.each([
  [['e', 'tN', '$'], 1],
  [['A', 'DB', 'basket'], 0],
])('warns of the class names %j %i times', async (names, times) => {
  const { system, telemetry } = observedSystem();
  for (const name of names) await system.spawn(actor(name, echo)).ask('x');
  expect(telemetry.logs.filter(({ msg }) => msg.includes('look minified'))).toHaveLength(times);
});

it("does not take an adapter's type for a class name", () => {
  const { telemetry } = observedSystem();
  const system = observeSystem('jobs');
  system.actor({ type: 'db' });
  system.close();
  expect(telemetry.logs).toEqual([]);
});
