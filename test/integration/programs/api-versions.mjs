// An SDK with a copy of the API of its own starts "before" or "after" instrument(). Prints what it has got.
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { TracerProvider } from '@opentelemetry/sdk-trace';
import { instrument, mdc } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Desk extends Actor {
  receive(_, sender) {
    sender.tell(mdc.get('user'));
  }
}

const api = await import(process.argv[2]);
const [spans, reader] = [[], new MetricReader()];
const providers = [
  new TracerProvider({ spanProcessors: [{ onStart: (span) => spans.push(span), onEnd() {} }] }),
  new MeterProvider({ readers: [reader] }),
];
const register = () => (
  api.trace.setGlobalTracerProvider(providers[0]),
  api.metrics.setGlobalMeterProvider(providers[1])
);
if (process.argv[3] === 'before') register();
const desk = instrument(new ActorSystem('web')).spawn(() => new Desk());
if (process.argv[3] === 'after') register();
const user = await mdc.run({ user: 'ann' }, () => desk.ask('x'));
const metrics = (await reader.collect()).resourceMetrics.scopeMetrics.length > 0;
console.log(JSON.stringify({ user, metrics, spans: spans.length > 0 }));
