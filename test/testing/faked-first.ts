/** Installs Sinon's fakes before anything else is loaded, and prints what an instrumented system does under them. */
import { syncBuiltinESMExports } from 'node:module';
import FakeTimers from '@sinonjs/fake-timers';

const began = Date.now();
const clock = FakeTimers.install({ now: 0 });
syncBuiltinESMExports();
const { instrument } = await import('actorscope');
const { Actor, ActorSystem } = await import('actorscope/runtime');
const { TestProbe } = await import('actorscope/testing');
const { trace } = await import('@opentelemetry/api');
const { BasicTracerProvider } = await import('@opentelemetry/sdk-trace-base');

const ticks = [];
class Ticking extends Actor {
  preStart() {
    this.context.scheduleRepeatedly(1000, 'tick');
  }

  receive() {
    ticks.push(Date.now());
  }
}

const spans = [];
const processor = { onStart() {}, onEnd: (span) => spans.push(span) };
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [processor] }));
const system = instrument(new ActorSystem('app'), { configFile: false });
system.spawn(() => new Ticking()).tell('begin');
await clock.tickAsync(3500);
await new TestProbe(system).next(5).catch(() => {});
await system.terminate();
clock.runMicrotasks();
const fakeTimersLeft = clock.countTimers();
clock.uninstall();

const ms = ([seconds, nanoseconds]) => seconds * 1000 + nanoseconds / 1e6;
const isReal = (span) => ms(span.startTime) > began && ms(span.duration) > 0 && ms(span.endTime) < Date.now() + 10;
console.log(JSON.stringify({ ticks, fakeTimersLeft, spanTimesAreReal: spans.length > 0 && spans.every(isReal) }));
