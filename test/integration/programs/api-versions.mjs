// An SDK with a copy of the API of its own starts "before" or "after" instrument(). Prints what it has got.
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { instrument, mdc } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Desk extends Actor {
  receive(_, sender) {
    sender.tell(mdc.get('user'));
  }
}

const api = await import(process.argv[2]);
const [exporter, reader] = [new InMemorySpanExporter(), new MetricReader()];
const providers = [
  new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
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
console.log(JSON.stringify({ user, metrics, spans: exporter.getFinishedSpans().length > 0 }));
