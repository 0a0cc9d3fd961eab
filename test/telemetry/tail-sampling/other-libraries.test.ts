import { context, propagation, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { keepTrace, span } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { actor, echo, fail, obey } from '../../support/actors.js';
import { forest, keeping } from '../../support/kept.js';
import { started } from '../../support/started.js';

const tracer = () => trace.getTracer('library');

it.each([
  ['sampled', started],
  ['recorded', keeping],
])('takes what the SDK takes, in a %s trace', async (_, start) => {
  await start();
  expect(tracer().startActiveSpan('no function')).toBeUndefined();
  tracer().startSpan('x', { links: null }).addLink({ context: undefined }).end(new Date(NaN));
  tracer().startActiveSpan('x', { links: [{}], attributes: { a: 1 } }, null, (own) => {
    expect([own.name, own.attributes]).toEqual(['x', { a: 1 }]);
    const wrapper = { spanContext: () => own.spanContext(), isRecording: () => true };
    span('inner', () => expect(trace.getSpan(trace.setSpan(context.active(), wrapper))).toBe(wrapper));
    own.end();
    expect(trace.getActiveSpan()).toBe(own);
  });
});

it('builds the span of a message whose filter keeps the trace', async () => {
  const { system, clock, exported } = await keeping({}, { tracing: { filter: () => (keepTrace(), true) } });
  const ref = system.spawn(actor('Echo', echo));
  await Promise.all([span('request', () => ref.ask(1)), clock.advance()]);
  expect(forest(await exported())).toEqual(['request', '  actor.ask: Echo.number', '    actor.receive: Echo.number']);
});

describe('a trace that comes back into the process', () => {
  async function leaving(tailSampling, settings) {
    const made = await keeping(tailSampling, settings);
    const worker = made.system.spawn(actor('Worker', obey), { supervisor: 'resume' });
    const root = tracer().startSpan('root');
    const headers = {};
    const leave = () => propagation.inject(trace.setSpan(ROOT_CONTEXT, root), headers);
    const arrive = (message, within = propagation.extract(ROOT_CONTEXT, headers)) => {
      context.with(within, () => worker.tell(message));
      return made.clock.advance();
    };
    leave();
    return { root, leave, arrive, tree: async () => (root.end(), forest(await made.exported())) };
  }

  it('is joined by a copy of its ids', async () => {
    const { root, arrive, tree } = await leaving();
    await arrive(fail(), trace.setSpanContext(ROOT_CONTEXT, { ...root.spanContext() }));
    expect(await tree()).toEqual(['root', '  actor.receive: Worker.function']);
  });

  it('keeps its root when it has more parts than fit', async () => {
    const { arrive, tree } = await leaving({}, { tracing: { maxSpansPerTrace: 20 } });
    for (let n = 0; n < 50; n++) await arrive(n);
    await arrive(fail());
    expect(await tree()).toEqual([
      'root',
      '  actor.receive: Worker.function',
      ...Array(18).fill('  actor.receive: Worker.number'),
    ]);
  });

  it('is found again after the ring has turned', async () => {
    const { leave, arrive, tree } = await leaving({ maxMemory: '500kB', latency: '1h' });
    for (let n = 0; n < 3000; n++) tracer().startSpan('other').end();
    leave();
    await arrive(fail());
    expect(await tree()).toEqual(['root', '  actor.receive: Worker.function']);
  });
});
