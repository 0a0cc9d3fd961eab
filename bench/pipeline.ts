/** What we add to an element in a stream pipeline. */
import { Readable, Transform, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { instrumentedPipeline } from 'actorscope/streams';
import { expectCount, scrape, totalIn } from './contender.js';
import { Meter } from './meter.js';
import { telemetry } from './ours.js';
import type { Session } from './session.js';

const EXTENDED = { flows: true, demand: true, latency: true, connections: true, boundaries: true };

async function* generator(elements: AsyncIterable<unknown>): AsyncIterable<unknown> {
  for await (const element of elements) yield element;
}

/** Objects through four operators that do no work: a Readable, a Transform, a generator and a Writable. */
export async function pipelineElements(contender: string): Promise<Session> {
  const metricsUrl = contender === 'bare' ? undefined : (await telemetry()).metricsUrl;
  const options = { name: 'bench', ...(contender === 'extended' && EXTENDED), traceable: contender === 'traceable' };
  let [sent, arrived] = [0, 0];
  return {
    async slice(ms) {
      const meter = new Meter(ms);
      const source = new Readable({
        objectMode: true,
        read: (): void => void source.push(meter.running ? { n: sent++ } : null),
      });
      const transform = new Transform({ objectMode: true, transform: (element, _, done) => done(null, element) });
      const sink = new Writable({ objectMode: true, write: (_, __, done) => (meter.tick(), done()) });
      await (contender === 'bare'
        ? pipeline(source, transform, generator, sink)
        : instrumentedPipeline(options, source, transform, generator, sink));
      arrived += meter.count;
      return meter.nanosecondsEach;
    },
    async close() {
      expectCount('Elements', arrived, sent);
      if (metricsUrl !== undefined)
        expectCount('Counted', totalIn(await scrape(metricsUrl), 'stream_operator_elements_total'), sent * 4);
    },
  };
}
