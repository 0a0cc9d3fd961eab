// Three users fail in one actor. Prints the user of each error. Its arguments: Sentry's package, and the steps in order.
import { setTimeout as sleep } from 'node:timers/promises';
import { instrument } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';

const [library, ...order] = process.argv.slice(2);
const Sentry = await import(library);
const users = {};
const beforeSend = ({ exception, user }) => ((users[exception.values[0].value] = user?.id ?? null), null);
let system;
const steps = {
  sentry: () => Sentry.init({ beforeSend, enableOpenTelemetrySetup: true, tracesSampleRate: 1 }),
  'errors-only-sentry': () => Sentry.init({ beforeSend, enableOpenTelemetrySetup: true }),
  'plain-sentry': () => Sentry.init({ beforeSend }),
  telemetry: () => startTelemetry(),
  instrument: () => (system = instrument(new ActorSystem('web'))),
  'instrument-sender': () => (system = instrument(new ActorSystem('web', { asyncContext: 'sender' }))),
};
for (const step of order) await steps[step]();

class Desk extends Actor {
  async receive(name, sender) {
    await sleep(5);
    Sentry.captureException(new Error(name));
    sender.tell('done');
  }
}

system.spawn(() => new Desk());
const desk = system.spawn(() => new Desk());
const visit = (id) => Sentry.withIsolationScope(() => (Sentry.setUser({ id }), desk.ask(id)));
await Promise.all(['ann', 'bob', 'cy'].map(visit));
await Sentry.flush(5000);
console.log(JSON.stringify(users));
