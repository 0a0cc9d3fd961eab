import { instrument, uninstrument } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { ManualClock, startTestTelemetry } from 'actorscope/testing';
import { onTestFinished } from 'vitest';

/** A factory for an actor of class `name`. `receive` and the hooks get the actor's context last. */
export function actor(name, receive = () => {}, hooks = {}) {
  const { create, ...lifecycle } = hooks;
  const Class = class extends Actor {
    constructor() {
      super();
      create?.(this.context);
    }
  };
  const AsyncFunction = (async () => {}).constructor;
  Class.prototype.receive =
    receive instanceof AsyncFunction
      ? async function (message, sender) {
          await receive(message, sender, this.context);
        }
      : function (message, sender) {
          return receive(message, sender, this.context);
        };
  for (const [hook, work] of Object.entries(lifecycle)) {
    Class.prototype[hook] = function (...parameters) {
      return work(this.context, ...parameters);
    };
  }
  Object.defineProperty(Class, 'name', { value: name });
  return () => new Class();
}

export const echo = (message, sender) => sender.tell(message);

/** Handles a message that is a function by calling it with the context and the sender. */
export const obey = (message, sender, context) =>
  typeof message === 'function' ? message(context, sender) : undefined;

export function fail(error = new Error('boom')) {
  return () => {
    throw error;
  };
}

/** A system on a manual clock, which ends with the test. */
export function bareSystem(options = {}, name = 'app') {
  const clock = options.clock ?? new ManualClock();
  const system = new ActorSystem(name, { clock, ...options });
  const seen = { deadLetters: [], failures: [] };
  system.events.on('dead-letter', (letter) => seen.deadLetters.push(letter));
  system.events.on('failure', (failure) => seen.failures.push(failure));
  onTestFinished(async () => {
    const terminated = system.terminate();
    await clock.advance(120_000);
    await terminated;
    uninstrument(system);
  });
  return { system, clock, ...seen };
}

export function testTelemetry(options) {
  const telemetry = startTestTelemetry(options);
  onTestFinished(() => telemetry.shutdown());
  return telemetry;
}

/** The same, instrumented, with telemetry in memory. */
export function observedSystem(settings = {}, { sampler, ...systemOptions } = {}) {
  const telemetry = testTelemetry({ sampler });
  const made = bareSystem(systemOptions);
  instrument(made.system, { configFile: false, logger: telemetry.logger, ...settings });
  const messages = () => telemetry.logs.map(({ msg }) => msg);
  const spanNamed = (name) => telemetry.spans().find((span) => span.name === name);
  return { ...made, ...telemetry, telemetry, messages, spanNamed };
}
