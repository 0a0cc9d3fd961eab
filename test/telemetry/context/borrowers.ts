/** Run with --expose-gc. Prints, for each way of starting something long-lived, whether it keeps its request alive. */
import { setTimeout as sleep } from 'node:timers/promises';
import { trace } from '@opentelemetry/api';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { instrument, mdc, span, stopwatch } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, createMachine, fromCallback } from 'xstate';

trace.setGlobalTracerProvider(new BasicTracerProvider());
const tracer = trace.getTracer('library');
const system = instrument(new ActorSystem('app'), { configFile: false });
const forEver = () => void setInterval(() => {}, 3_600_000).unref();

class Connection extends Actor {
  constructor(private hooks) {
    super();
    hooks.create?.();
  }
  preStart() {
    return this.hooks.preStart?.();
  }
  postRestart() {
    this.hooks.postRestart?.();
  }
  receive(message, sender) {
    if (message === 'fail') throw new Error('on purpose');
    sender.tell(message);
  }
}

function spawning(hooks) {
  return async () => {
    const ref = system.spawn(() => new Connection(hooks));
    if (hooks.postRestart) ref.tell('fail');
    await ref.ask('hello');
  };
}

const machines = [];
const listening = createMachine({ invoke: { src: fromCallback(forEver) } });
const WAYS = {
  constructor: spawning({ create: forEver }),
  preStart: spawning({ preStart: forEver }),
  afterAwait: spawning({ preStart: () => sleep(1).then(forEver) }),
  postRestart: spawning({ postRestart: forEver }),
  inFields: spawning({ preStart: () => mdc.run({ own: 1 }, forEver) }),
  inStopwatch: spawning({ preStart: () => stopwatch.start('own', forEver) }),
  inSpan: spawning({ preStart: () => span('connect', forEver) }),
  inLibrarySpanThatEndsLater: spawning({
    preStart: () => tracer.startActiveSpan('connect', (own) => (forEver(), void setTimeout(() => own.end(), 20))),
  }),
  xstateCallback: () => void machines.push(instrumentXState(createActor(listening), { configFile: false }).start()),
  // The check itself must be able to fail.
  noActor: forEver,
};

function request(way) {
  const user = {};
  return tracer.startActiveSpan('GET', async (own) => {
    await mdc.run({ user }, way);
    own.end();
    return [new WeakRef(own), new WeakRef(user)];
  });
}

const requests = [];
for (const [name, way] of Object.entries(WAYS)) requests.push([name, await request(way)]);
const alive = () => requests.filter(([, refs]) => refs.some((ref) => ref.deref())).map(([name]) => name);
for (let round = 0; round < 100 && alive().length > 1; round++) await sleep(20).then(() => globalThis.gc());
console.log(JSON.stringify(alive()));
