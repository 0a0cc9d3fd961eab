import { uninstrument } from 'actorscope';
import { observeQueue, observeSystem } from 'actorscope/adapter';
import { ManualClock } from 'actorscope/testing';
import { onTestFinished } from 'vitest';
import { testTelemetry } from './actors.js';

function observedBy(observe, settings, { sampler }) {
  const telemetry = testTelemetry({ sampler });
  const clock = new ManualClock();
  const made = observe('app', { configFile: false, logger: telemetry.logger, clock, ...settings });
  const system = made.system ?? made;
  onTestFinished(() => {
    system.close();
    uninstrument(system);
  });
  return { ...telemetry, clock, system, made, messages: () => telemetry.logs.map(({ msg }) => msg) };
}

/** A system of `actorscope/adapter` on a manual clock, which ends with the test. */
export function adapterSystem(settings = {}, options = {}) {
  return observedBy(observeSystem, settings, options);
}

export function adapterQueue(settings = {}, options = {}) {
  const { made, ...rest } = observedBy(observeQueue, settings, options);
  return { ...rest, queue: made };
}
