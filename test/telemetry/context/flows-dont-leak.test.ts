/** Interleaved flows through random actor graphs. Each message carries, in its body, what the model expects of it. */
import { currentSpan, instrument, loggerFor, mdc, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import { ManualClock, startTestTelemetry } from 'actorscope/testing';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { actor } from '../../support/actors.js';

const NODES = 5;
const node = fc.record({
  router: fc.boolean(),
  traced: fc.constantFrom(true, true, false),
  declaredAsync: fc.boolean(),
});
const { hop } = fc.letrec((tie) => ({
  hop: fc.record({
    to: fc.nat(NODES - 1),
    by: fc.constantFrom('tell', 'tell', 'ask', 'timer'),
    field: fc.option(fc.constantFrom('a', 'b')),
    stash: fc.constantFrom(false, false, true),
    wait: fc.constantFrom(undefined, undefined, 0, 3, 11),
    fails: fc.constantFrom(false, false, false, true),
    next: fc.oneof({ maxDepth: 4, depthSize: 'max' }, fc.constant([]), {
      arbitrary: fc.array(tie('hop'), { minLength: 1, maxLength: 2 }),
      weight: 4,
    }),
  }),
}));
const scenario = fc.record({
  nodes: fc.array(node, { minLength: NODES, maxLength: NODES }),
  flows: fc.array(fc.record({ sampled: fc.boolean(), delay: fc.nat(10), hop }), { minLength: 2, maxLength: 6 }),
});

/** Samples the flows whose root has that name, and follows parents. */
const sampler = {
  shouldSample: (_, __, name) => ({ decision: name.startsWith('unsampled') ? 0 : 2 }),
};

async function play({ nodes, flows }, { logger }) {
  const clock = new ManualClock();
  const system = instrument(new ActorSystem('app', { clock }), {
    logger,
    configFile: false,
    tracing: { lifecycle: false },
  });
  const looks = [];
  const expectedSpans = [];
  const stashed = new Set();
  let count = 0;

  const look = (model) => {
    const { spanId, traceFlags } = currentSpan().spanContext();
    looks.push([
      {
        token: traceToken(),
        fields: mdc.entries(),
        span: traceFlags === 1 ? spanId : undefined,
      },
      { token: model.token, fields: model.fields, span: model.span },
    ]);
  };
  const withSpan = (model, name, traced, sender) => {
    if (model.span === undefined || !traced) return model;
    expectedSpans.push(`${name} < ${model.span} from ${sender}`);
    return { ...model, span: name };
  };

  function send(step, outer, context) {
    const type = `m${count++}`;
    const from = context?.self.path;
    const { router, traced } = nodes[step.to];
    const model = step.field === null ? outer : { ...outer, fields: { ...outer.fields, [step.field]: type } };
    const go = () => {
      if (step.by === 'timer' && context !== undefined)
        return void context.scheduleOnce(5, { type, step, model, from }, refs[step.to]);
      if (step.by !== 'ask') return refs[step.to].tell({ type, step, model, from });
      const asking = withSpan(model, `actor.ask: ${router ? 'Router' : 'Node'}.${type}`, traced, from);
      return refs[step.to]
        .ask({ type, step, model: asking, from }, { timeout: 40 })
        .catch(() => {})
        .then(() => look(model));
    };
    return step.field === null ? go() : mdc.run({ [step.field]: type }, go);
  }

  function receive(message, sender, context) {
    if (message === 'unstash') return context.unstashAll();
    const { type, step, from } = message;
    const model = withSpan(message.model, `actor.receive: Node.${type}`, nodes[step.to].traced, from);
    look(model);
    if (step.stash && !stashed.has(message)) {
      stashed.add(message);
      context.stash();
      return void clock.setTimeout(() => withNewTrace('unsampled', () => context.self.tell('unstash')), 4);
    }
    const goOn = () => {
      look(model);
      loggerFor(context).info({ expected: { trace_token: model.token, ...model.fields } }, type);
      const asks = step.next.map((next) => send(next, model, context)).filter(Boolean);
      const finish = () => {
        look(model);
        if (step.fails) throw new Error(model.token);
        if (step.by === 'ask') sender.tell('done');
      };
      return asks.length === 0 ? finish() : Promise.all(asks).then(finish);
    };
    return step.wait === undefined ? goOn() : clock.sleep(step.wait).then(goOn);
  }

  const refs = nodes.map(({ router, traced, declaredAsync }) => {
    const factory = actor('Node', declaredAsync ? async (...parameters) => receive(...parameters) : receive);
    const options = {
      telemetry: { tracing: { enabled: traced } },
      supervisor: { maxRestarts: Infinity, backoff: { min: 1, max: 2 } },
    };
    return router ? system.spawnRouter(factory, { ...options, size: 2 }) : system.spawn(factory, options);
  });
  for (const [index, { sampled, delay, hop: first }] of flows.entries()) {
    const token = `${sampled ? 'sampled' : 'unsampled'}-${index}`;
    void withNewTrace(token, () => send(first, { token, fields: {}, span: sampled ? token : undefined }), { token });
    await clock.advance(delay);
  }
  await clock.advance(20_000);
  await system.terminate();
  uninstrument(system);
  return { looks, expectedSpans };
}

it("gives every span its parent, and every handler and line its flow's token and fields", async () => {
  let spansChecked = 0;
  const property = fc.asyncProperty(scenario, async (given) => {
    const telemetry = startTestTelemetry({ sampler });
    const { looks, expectedSpans } = await play(given, telemetry).finally(() => telemetry.shutdown());
    const spans = telemetry.spans();
    const names = new Map(spans.map(({ spanId, name }) => [spanId, name]));
    expect(looks.map(([seen]) => ({ ...seen, span: names.get(seen.span) ?? seen.span }))).toEqual(
      looks.map(([, model]) => model),
    );

    const nameOf = new Map(spans.map(({ traceId, spanId, name }) => [traceId + spanId, name]));
    const actual = spans
      .filter(({ name }) => name.startsWith('actor.'))
      .map(
        ({ name, traceId, parentSpanId, attributes }) =>
          `${name} < ${nameOf.get(traceId + parentSpanId)} from ${attributes['actor.sender.path']}`,
      );
    expect(actual.sort()).toEqual(expectedSpans.sort());
    spansChecked += actual.length;

    for (const line of telemetry.logs) {
      if (line.expected !== undefined) expect(line).toMatchObject(line.expected);
      if (line.event === 'failure') expect(line.trace_token).toBe(line.err.message);
    }
    expect(telemetry.metric('actorscope_errors_total')).toBe(0);
  });
  await fc.assert(property, { seed: 4, numRuns: 150 });
  expect(spansChecked).toBeGreaterThan(1000);
});
