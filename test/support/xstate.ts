import { uninstrument } from 'actorscope';
import { ManualClock } from 'actorscope/testing';
import { instrumentXState } from 'actorscope/xstate';
import { onTestFinished } from 'vitest';
import * as latest from 'xstate';
import * as oldest from 'xstate-5.19';
import { testTelemetry } from './actors.js';

export const VERSIONS = [
  ['the latest XState', latest],
  ['XState 5.19', oldest],
];

/** `observe` instruments a root actor, in a system that ends with the test. */
export function observedXState(settings = {}, { sampler } = {}) {
  const telemetry = testTelemetry({ sampler });
  const clock = new ManualClock();
  let last;
  const observe = (actor, further) =>
    (last = instrumentXState(actor, {
      system: 'app',
      configFile: false,
      logger: telemetry.logger,
      clock,
      ...settings,
      ...further,
    }));
  onTestFinished(() => void (last && uninstrument(last)));
  return { ...telemetry, clock, observe };
}
