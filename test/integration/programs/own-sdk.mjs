// An application that already runs OpenTelemetry's NodeSDK. It starts that "before" or "after" instrument().
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { NodeSDK } from '@opentelemetry/sdk-node';
import { instrument, loggerFor, metricProducer, span } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Worker extends Actor {
  async receive(message, sender) {
    await span('step', async () => loggerFor(this.context).info('working'));
    sender.tell(message);
  }
}

const reader = new PrometheusExporter({ preventServerStart: true, metricProducers: [metricProducer()] });
const sdk = new NodeSDK({ metricReaders: [reader], autoDetectResources: false });
if (process.argv[2] === 'before') sdk.start();
const system = instrument(new ActorSystem('own'));
const worker = system.spawn(() => new Worker());
if (process.argv[2] === 'after') sdk.start();

await worker.ask({ type: 'Job' });
await system.terminate();
console.log(new PrometheusSerializer().serialize((await reader.collect()).resourceMetrics));
await sdk.shutdown();
