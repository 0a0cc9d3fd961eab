/** Prints what is still alive of a flow's objects while its records last. */
import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { currentSpan, instrument, keepTrace, span, withNewTrace } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');
await startTelemetry({ configFile: false, prometheus: { enabled: false }, sampler: { tracesPerSecond: 0 } });
const watched = {};
const watch = (name, value) => ((watched[name] = new WeakRef(value)), value);

class Worker extends Actor {
  async receive(message, sender) {
    currentSpan().setAttribute('message', message).setAttribute('messages', [message]);
    sender.tell('ok');
  }
}

async function work() {
  const system = watch('system', instrument(new ActorSystem('app'), { configFile: false }));
  await watch(
    'ref',
    system.spawn(() => watch('actor', new Worker())),
  ).ask(watch('message', { type: 'Job' }));
  await system.terminate();
}

const keep = await withNewTrace('request', () => work().then(() => AsyncResource.bind(keepTrace)));
gc();
const before = process.memoryUsage().heapUsed;
for (let n = 0; n < 200; n++) {
  const part = () => `${n}`.padEnd(500_000).slice(0, 40);
  span(part(), (own) => own.setAttribute(part(), part()));
}
await sleep(100);
gc();
const bodiesHeld = process.memoryUsage().heapUsed - before > 20e6;
const alive = Object.keys(watched).filter((name) => watched[name].deref() !== undefined);
console.log(JSON.stringify({ alive, kept: keep(), bodiesHeld }));
