/** What we add to an XState machine, to a queue behind the adapter, and to a stream pipeline. */
import { Readable, Transform, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { observeQueue } from 'actorscope/adapter';
import { instrumentedPipeline } from 'actorscope/streams';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, createMachine, fromTransition, type AnyActorLogic } from 'xstate';
import { byHand } from './by-hand.js';
import { expectCount, scrape, totalIn } from './contender.js';
import { Meter } from './meter.js';
import { telemetry } from './ours.js';

async function expectProcessed(metricsUrl: string | undefined, messages: number): Promise<void> {
  expectCount('Processed', totalIn(await scrape(metricsUrl), 'actor_messages_processed_total'), messages);
}

function flipping(kind: 'machine' | 'reducer', count: () => void): AnyActorLogic {
  if (kind === 'reducer') return fromTransition((on: boolean) => (count(), !on), false);
  const to = (target: string): object => ({ on: { Flip: { target, actions: count } } });
  return createMachine({ id: 'switch', initial: 'off', states: { off: to('on'), on: to('off') } });
}

/** Events from outside, each of which begins a flow and changes the state. A machine's own cost hides ours in noise. */
export async function xstateEvents(
  kind: 'machine' | 'reducer',
  contender: string,
  ms: number,
): Promise<{ ns: number }> {
  let handled = 0;
  const actor = createActor(flipping(kind, () => void handled++)).start();
  const flip = { type: 'Flip' };
  let send = (): unknown => actor.send(flip);
  let verify: (messages: number) => unknown = () => {};

  if (contender === 'default') {
    const { metricsUrl } = await telemetry();
    instrumentXState(actor, { configFile: false });
    verify = (messages) => expectProcessed(metricsUrl, messages);
  } else if (contender === 'hand-written') {
    const kit = await byHand();
    const receive = kit.observed((message) => actor.send(message));
    send = () => receive(kit.wrap(flip), undefined);
    verify = kit.verify;
  }
  const meter = new Meter(ms);
  do send();
  while (meter.tick());
  expectCount('Events handled', handled, meter.count);
  await verify(handled);
  return { ns: meter.nanosecondsEach };
}

const QUEUED = 100;

/** Tasks that wait in an array, a hundred at a time. Each begins a flow. */
export async function queuedTasks(contender: string, ms: number): Promise<{ ns: number }> {
  let handled = 0;
  const job = (): void => void handled++;
  let task = (): (() => unknown) => job;
  let verify: (messages: number) => unknown = () => {};

  if (contender === 'default') {
    const { metricsUrl } = await telemetry();
    const queue = observeQueue('bench', { configFile: false });
    task = () => queue.wrap(job);
    verify = (messages) => expectProcessed(metricsUrl, messages);
  } else if (contender === 'hand-written') {
    const kit = await byHand();
    const receive = kit.observed(job);
    task = () => receive.bind(undefined, kit.wrap({ type: 'job' }), undefined);
    verify = kit.verify;
  }
  const meter = new Meter(ms);
  while (meter.running) {
    for (const run of Array.from({ length: QUEUED }, task)) run();
    await setImmediate();
    meter.batchDone(QUEUED);
  }
  expectCount('Tasks run', handled, meter.count);
  await verify(handled);
  return { ns: meter.nanosecondsEach };
}

const EXTENDED = { flows: true, demand: true, latency: true, connections: true, boundaries: true };

/** Objects through four operators that do no work: a Readable, a Transform, a generator and a Writable. */
export async function pipelineElements(contender: string, ms: number): Promise<{ ns: number }> {
  const metricsUrl = contender === 'bare' ? undefined : (await telemetry()).metricsUrl;
  const meter = new Meter(ms);
  let sent = 0;
  const source = new Readable({
    objectMode: true,
    read: (): void => void source.push(meter.running ? { n: sent++ } : null),
  });
  const transform = new Transform({ objectMode: true, transform: (element, _, done) => done(null, element) });
  const sink = new Writable({ objectMode: true, write: (_, __, done) => (meter.tick(), done()) });
  async function* generator(elements: AsyncIterable<unknown>): AsyncIterable<unknown> {
    for await (const element of elements) yield element;
  }

  const options = { name: 'bench', ...(contender === 'extended' && EXTENDED), traceable: contender === 'traceable' };
  await (contender === 'bare'
    ? pipeline(source, transform, generator, sink)
    : instrumentedPipeline(options, source, transform, generator, sink));
  expectCount('Elements', meter.count, sent);
  if (metricsUrl !== undefined)
    expectCount('Counted', totalIn(await scrape(metricsUrl), 'stream_operator_elements_total'), sent * 4);
  return { ns: meter.nanosecondsEach };
}
