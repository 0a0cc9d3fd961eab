/** Random flows through random actor graphs, once all sampled and once kept afterwards. */
import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import { trace } from '@opentelemetry/api';
import { currentSpan, instrument, keepTrace, loggerFor, mdc, span, uninstrument, withNewTrace } from 'actorscope';
import { observeSystem } from 'actorscope/adapter';
import { startTelemetry } from 'actorscope/node';
import { ActorSystem } from 'actorscope/runtime';
import { ManualClock } from 'actorscope/testing';
import { instrumentXState } from 'actorscope/xstate';
import fc from 'fast-check';
import pino from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { actor } from '../../support/actors.js';
import { forest, KEPT } from '../../support/kept.js';
import { otlpReceiver } from '../../support/otlp-receiver.js';

const NODES = 5;
const seldom = fc.constantFrom(false, false, false, false, true);
const node = fc.record({
  kind: fc.constantFrom('plain', 'plain', 'async', 'router', 'adapter', 'machine'),
  untraced: seldom,
});
const { hop } = fc.letrec((tie) => ({
  hop: fc.record({
    to: fc.nat(NODES - 1),
    by: fc.constantFrom('tell', 'tell', 'ask', 'timer', 'callback', 'child'),
    inside: fc.constantFrom(undefined, undefined, 'span', 'library', 'mdc'),
    wait: fc.constantFrom(undefined, undefined, 0, 3, 11),
    ...Object.fromEntries(['stashes', 'fails', 'keeps', 'writes', 'filtered'].map((name) => [name, seldom])),
    next: fc.oneof({ maxDepth: 4, depthSize: 'max' }, fc.constant([]), {
      arbitrary: fc.array(tie('hop'), { minLength: 1, maxLength: 2 }),
      weight: 4,
    }),
  }),
}));
const scenario = fc.record({
  nodes: fc.array(node, { minLength: NODES, maxLength: NODES }),
  flows: fc.array(fc.record({ delay: fc.nat(10), hop }), { minLength: 1, maxLength: 4 }),
  autoTrace: fc.constantFrom('off', 'off', 'on'),
  timerSpans: fc.boolean(),
});

async function play({ nodes, flows, autoTrace, timerSpans }, logs) {
  const clock = new ManualClock();
  const settings = {
    configFile: false,
    logger: pino({}, { write: (line) => logs.push(JSON.parse(line)) }),
    tracing: {
      autoTrace,
      actors: { excludes: '/user/untraced-*' },
      scheduler: { buildSpans: timerSpans },
      filter: (message) => message.step?.filtered !== true,
    },
  };
  const system = instrument(new ActorSystem('app', { clock }), settings);
  const others = observeSystem('jobs', { ...settings, clock });
  const log = loggerFor(system);
  const stashed = new Set();
  const machines = [];
  let count = 0;

  function send(step, context) {
    const message = { type: `m${count++}`, step };
    const ref = refs[step.to];
    const go = () => {
      if (step.by === 'ask' && ref.ask) return ref.ask(message, { timeout: 40 }).catch(() => {});
      if (step.by === 'timer' && context && ref.ask) context.scheduleOnce(5, message, ref);
      else if (step.by === 'child' && context) context.spawn(factory(false), { name: message.type }).tell(message);
      else if (step.by === 'callback') void clock.sleep(2).then(() => ref.tell(message));
      else ref.tell(message);
    };
    if (step.inside === 'span') return span(message.type, go, { attributes: { list: [1, 2] } });
    if (step.inside === 'mdc') return mdc.run({ last: message.type }, go);
    if (step.inside !== 'library') return go();
    return trace.getTracer('library', '1.2').startActiveSpan('query', { kind: 2, attributes: { a: 1 } }, (query) => {
      const result = go();
      query.updateName(message.type).addEvent('sent', { b: true }).setStatus({ code: 1 }).end();
      return result;
    });
  }

  function receive(message, sender, context) {
    if (message === 'unstash') return context.unstashAll();
    const { type, step } = message;
    if (step.stashes && context && !stashed.has(message)) {
      stashed.add(message);
      context.stash();
      return void clock.sleep(4).then(() => context.self.tell('unstash'));
    }
    const goOn = () => {
      if (step.writes) currentSpan().setAttribute('written', type);
      if (step.writes) log.info(type);
      const asks = step.next.map((next) => send(next, context)).filter(Boolean);
      const finish = () => {
        if (step.keeps) keepTrace();
        if (step.fails && context) throw new RangeError(type);
        if (step.by === 'ask') sender?.tell('done');
      };
      return asks.length === 0 ? finish() : Promise.all(asks).then(finish);
    };
    return step.wait === undefined ? goOn() : clock.sleep(step.wait).then(goOn);
  }

  const factory = (async) => actor('Node', async ? async (...parameters) => receive(...parameters) : receive);
  const refs = nodes.map(({ kind, untraced }, index) => {
    const name = `${untraced ? 'untraced' : 'node'}-${index}`;
    if (kind === 'adapter') {
      const job = others.actor({ type: 'Job', id: name });
      return {
        tell: (message) => void Promise.resolve(job.enqueue(message)).then((it) => it.run(() => receive(message))),
      };
    }
    if (kind === 'machine') {
      const state = (target) => ({ on: { '*': { target, actions: ({ event }) => void receive(event) } } });
      const logic = createMachine({ id: 'door', initial: 'a', states: { a: state('b'), b: state('a') } });
      machines.push(instrumentXState(createActor(logic, { id: name }), { ...settings, system: name, clock }).start());
      return { tell: machines.at(-1).send };
    }
    const options = { name, supervisor: { maxRestarts: Infinity, backoff: { min: 0 } } };
    return kind === 'router'
      ? system.spawnRouter(factory(false), { ...options, size: 2 })
      : system.spawn(factory(kind === 'async'), options);
  });
  await clock.advance();
  const keepers = [];
  for (const [index, { delay, hop: first }] of flows.entries()) {
    const begin = () => (keepers.push(AsyncResource.bind(keepTrace)), send(first));
    void withNewTrace('flow', begin, { token: `flow-${index}` });
    await clock.advance(delay);
  }
  await clock.advance(20_000);
  expect(keepers.map((keep) => keep())).not.toContain(false);
  await system.terminate();
  others.close();
  for (const observed of [system, others, ...machines]) uninstrument(observed);
}

async function exportOf(given, sampler, receiver) {
  const telemetry = await startTelemetry({
    configFile: false,
    prometheus: { enabled: false },
    http: { server: { enabled: false }, client: { enabled: false } },
    otlp: { endpoint: receiver.url, protocol: 'http/json' },
    sampler,
    tailSampling: { tracesPerSecond: 1000 },
    tags: { team: 'a' },
  });
  const logs = [];
  await play(given, logs).finally(() => telemetry.shutdown());
  return { spans: receiver.spans.splice(0), logs };
}

function everythingBut({ name, kind, status, attributes, events, links }) {
  const happened = events.map((event) => [
    event.name,
    event.attributes.filter(({ key }) => !key.endsWith('stacktrace')),
  ]);
  return JSON.stringify([name, kind, status, Object.entries({ ...attributes, [KEPT]: null }).sort(), happened, links]);
}

it('exports the same trees, with the ids that the log lines have', async () => {
  const receiver = await otlpReceiver();
  // The scheduler yields by real time, which would let the two runs interleave differently.
  const { now } = performance;
  performance.now = () => 1000;
  onTestFinished(() => void (performance.now = now));
  let compared = 0;
  const property = fc.asyncProperty(scenario, async (given) => {
    const sampled = await exportOf(given, { type: 'always' }, receiver);
    const kept = await exportOf(given, { tracesPerSecond: 0 }, receiver);
    expect(forest(kept.spans, everythingBut)).toEqual(forest(sampled.spans, everythingBut));
    const named = ({ spans, logs }) =>
      logs.map(({ msg, trace_id, span_id }) => [
        msg,
        spans.find(({ traceId, spanId }) => traceId === trace_id && spanId === span_id)?.name,
      ]);
    expect(named(kept)).toEqual(named(sampled));
    expect(kept.spans.filter((it) => !it.parentSpanId && it.attributes[KEPT])).toHaveLength(given.flows.length);
    compared += kept.spans.length;
  });
  await fc.assert(property, { seed: 17, numRuns: 80 });
  expect(compared).toBeGreaterThan(1500);
});
