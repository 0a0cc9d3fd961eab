import { context, propagation, trace } from '@opentelemetry/api';
import { AlwaysOnSampler, ParentBasedSampler } from '@opentelemetry/sdk-trace-base';
import { currentSpan, instrument, mdc, span, stopwatch, traceToken, withNewTrace } from 'actorscope';
import { neverSampler, rateLimitingSampler } from 'actorscope/node';
import { ManualClock } from 'actorscope/testing';
import { describe, expect, it, vi } from 'vitest';
import { actor, bareSystem, echo, fail, obey, observedSystem, testTelemetry } from '../../support/actors.js';

describe('a receive span', () => {
  it("is a child of the sender's, names the sender, and holds no contents", async () => {
    const { system, clock, spanTree, spans } = observedSystem();
    const basket = system.spawn(actor('Basket'), { name: 'basket' });
    const front = system.spawn(
      actor('Front', (message) => (basket.tell(message), clock.jump(250))),
      { name: 'front' },
    );
    span('request', () => front.tell({ type: 'AddItem', card: '4111' }));
    await clock.advance();
    expect(spanTree()).toEqual(['request', '  actor.receive: Front.AddItem', '    actor.receive: Basket.AddItem']);
    expect(spans()[2]).toMatchObject({ kind: 'CONSUMER', failed: false });
    expect(spans()[2].attributes).toEqual({
      'actor.system': 'app',
      'actor.path': '/user/basket',
      'actor.class': 'Basket',
      'actor.group': '/user/Basket',
      'actor.message.type': 'AddItem',
      'actor.sender.path': '/user/front',
      'actor.mailbox.duration': 0.25,
    });
    expect(spans()[1].attributes).not.toHaveProperty(['actor.sender.path']);
  });

  it('ends when the handler settles, and records its failure and the restart', async () => {
    const { system, clock, spans, spanTree } = observedSystem();
    system.spawn(actor('A', () => clock.sleep(10).then(fail(new RangeError('too far'))))).tell('x');
    await clock.advance(9);
    expect(spans()).toEqual([]);
    await clock.advance(100);
    expect(spanTree()).toEqual(['actor.receive: A.string', '  actor.restart: A']);
    expect(spans()[0]).toMatchObject({
      failed: true,
      attributes: { 'error.type': 'RangeError' },
      events: [{ name: 'exception', attributes: { 'exception.type': 'RangeError', 'exception.message': 'too far' } }],
    });
  });

  it('keeps its parent through a stash, and its trace if it began one', async () => {
    const { system, clock, spanTree } = observedSystem();
    let open = false;
    const ref = system.spawn(
      actor('A', ({ type }, _, context) =>
        type === 'Open' ? ((open = true), context.unstashAll()) : open || context.stash(),
      ),
    );
    span('request', () => ref.tell({ type: 'Inside' }));
    ref.tell({ type: 'Outside' });
    ref.tell({ type: 'Open' });
    await clock.advance();
    expect(spanTree()).toEqual([
      'request',
      '  actor.receive: A.Inside',
      '  actor.receive: A.Inside',
      'actor.receive: A.Outside',
      '  actor.receive: A.Outside',
      'actor.receive: A.Open',
    ]);
  });

  it('marks an unhandled message, and a dead letter that it causes', async () => {
    const { system, clock, spans } = observedSystem();
    const gone = system.spawn(actor('Gone'), { name: 'gone' });
    await system.stop(gone);
    system.spawn(actor('A', (message, _, context) => (context.unhandled(), gone.tell(message)))).tell('x');
    await clock.advance();
    expect(spans()).toMatchObject([
      {
        attributes: { 'actor.message.unhandled': true },
        events: [{ name: 'actor.dead-letter', attributes: { 'actor.path': '/user/gone' } }],
      },
    ]);
  });
});

it('gives an ask a client span, after which the caller is in its own context', async () => {
  const { system, clock, spans, spanTree } = observedSystem();
  const router = system.spawnRouter(actor('Worker', obey), { size: 1 });
  const done = span('request', async () => {
    await router.ask((_, sender) => sender.tell('ok'));
    span('after', () => {});
    await router.ask('unanswered').catch(() => {});
  });
  await clock.advance(5000).then(() => done);
  expect(spanTree()).toEqual([
    'request',
    '  actor.ask: Router.function',
    '    actor.receive: Worker.function',
    '  after',
    '  actor.ask: Router.string',
    '    actor.receive: Worker.string',
  ]);
  expect(
    spans()
      .filter(({ kind }) => kind === 'CLIENT')
      .map(({ failed, attributes }) => [failed, attributes['actor.ask.outcome']]),
  ).toEqual([
    [false, 'ok'],
    [true, 'timeout'],
  ]);
});

describe('context', () => {
  it("carries the application's own spans, baggage and values", async () => {
    const { system, spanTree } = observedSystem();
    const key = Symbol('mine');
    const tracer = trace.getTracer('mine');
    const ref = system.spawn(
      actor('A', (_, sender) => {
        tracer.startSpan('inner').end();
        sender.tell([context.active().getValue(key), propagation.getActiveBaggage().getAllEntries()]);
      }),
    );
    const outer = propagation.setBaggage(
      context.active().setValue(key, 7),
      propagation.createBaggage({ plan: { value: 'gold' } }),
    );
    const seen = await tracer.startActiveSpan('outer', {}, outer, (own) => ref.ask('x').finally(() => own.end()));
    expect(seen).toEqual([7, [['plan', { value: 'gold' }]]]);
    expect(spanTree()).toEqual(['outer', '  actor.ask: A.string', '    actor.receive: A.string', '      inner']);
  });

  it.each(['create', 'preStart'])('is lent to %s, and not kept by what that starts', async (hook) => {
    const { system, clock } = observedSystem();
    const seen = [];
    const look = () => void seen.push([traceToken(), mdc.entries(), currentSpan().isRecording()]);
    const start = () => {
      look();
      clock.setTimeout(look, 1);
      mdc.run({ loop: 1 }, () => clock.setTimeout(look, 2));
    };
    const ref = mdc.run({ user: 'u' }, () =>
      withNewTrace('request', () => system.spawn(actor('A', look, { [hook]: start })), { token: 't' }),
    );
    await clock.advance(2);
    await (ref.tell('x'), clock.advance());
    expect(seen).toEqual([
      ['t', { user: 'u' }, true],
      [undefined, {}, false],
      [undefined, { loop: 1 }, false],
      [expect.stringMatching(/^\w{32}$/), {}, true],
    ]);
  });
});

describe('lifecycle spans', () => {
  async function life(settings) {
    const { system, clock, spanTree } = observedSystem({ tracing: settings });
    await system.stop(system.spawn(actor('Outside')));
    const watcher = system.spawn(actor('Watcher', obey), { telemetry: { tracing: { enabled: false } } });
    await clock.advance();
    span('request', () => {
      const ref = system.spawn(actor('A', obey));
      watcher.tell((it) => (it.watch(ref), it.unwatch(ref)));
      ref.tell(fail());
      ref.tell((it) => it.stop());
    });
    await clock.advance(100);
    return spanTree().map((line) => line.replace('actor.', ''));
  }

  it('join a trace, and starts and stops begin none', async () => {
    expect(await life()).toEqual([
      'request',
      '  start: A',
      '  receive: A.function',
      '    restart: A',
      '  receive: A.function',
      '    stop: A',
    ]);
  });

  it('can be turned off, and system messages on', async () => {
    expect(await life({ lifecycle: false, systemMessages: true })).toEqual([
      'request',
      '  system-message: A.Create',
      '  receive: A.function',
      '    system-message: A.Supervise',
      '  system-message: A.Watch',
      '  system-message: A.Unwatch',
      '  receive: A.function',
      '    system-message: A.Stop',
    ]);
  });
});

describe('sampling', () => {
  it('calls no SDK for an unsampled flow, which other instrumentation sees as unsampled', async () => {
    const { system } = observedSystem({}, { sampler: neverSampler() });
    const startSpan = vi.spyOn(trace.getTracerProvider().getDelegate().getTracer('actorscope'), 'startSpan');
    const last = system.spawn(
      actor('B', (_, sender) => span('inner', () => sender.tell([traceToken(), currentSpan().spanContext()]))),
    );
    const [token, spanContext] = await system
      .spawn(actor('A', (message, sender) => last.tell(message, sender)))
      .ask('x');
    expect(spanContext).toMatchObject({ traceId: token, traceFlags: 0 });
    expect(startSpan).not.toHaveBeenCalled();
  });

  it('charges our sampler once for each trace', async () => {
    const clock = new ManualClock();
    const { system, spans } = observedSystem({}, { clock, sampler: rateLimitingSampler(10, { clock }) });
    const ref = system.spawn(actor('A', echo));
    for (let n = 0; n < 50; n++) await ref.ask(n);
    expect(spans()).toHaveLength(20);
  });

  it.each([
    [undefined, 100],
    [7, 7],
    [null, 300],
  ])("lets messages begin few traces under an application's own SDK (%s)", async (newTracesPerSecond, each) => {
    const sampler = new ParentBasedSampler({ root: new AlwaysOnSampler() });
    const asked = vi.spyOn(sampler, 'shouldSample');
    const { system, clock, spans } = observedSystem({ tracing: { newTracesPerSecond } }, { sampler });
    const ref = system.spawn(actor('A'));
    for (let second = 0; second < 2; second++) {
      for (let n = 0; n < 300; n++) ref.tell(n);
      await clock.advance(1000);
    }
    expect([spans().length, asked.mock.calls.length]).toEqual([each * 2, each * 2]);
  });
});

describe('naming', () => {
  it('takes an operation and tags for each kind of span', async () => {
    const kinds = ['receive', 'ask', 'start', 'restart', 'stop', 'systemMessage', 'timer'];
    const named = Object.fromEntries(
      kinds.map((kind) => [kind, { operation: `my.${kind}`, tags: { 'my.kind': kind } }]),
    );
    const { system, clock, spans } = observedSystem({
      tracing: { spans: named, includeResource: false, systemMessages: true, scheduler: { buildSpans: true } },
    });
    const ref = span('request', () => system.spawn(actor('A', obey)));
    await ref.ask(fail()).catch(() => {});
    ref.tell((it) => void it.scheduleOnce(1, () => it.stop()));
    await clock.advance(100);
    const found = new Set(
      spans()
        .slice(1)
        .map(({ name, attributes }) => `${name} ${attributes['my.kind']}`),
    );
    expect(found).toEqual(new Set(kinds.map((kind) => `my.${kind} ${kind}`)));
  });

  const circle = { n: 1n };
  circle.self = circle;
  it.each([
    ['string', { type: 'Add', sku: 'A1' }, "{ type: 'Add', sku: 'A1' }"],
    ['string', circle, '<ref *1> { n: 1n, self: [Circular *1] }'],
    [
      'string',
      {
        get secret() {
          throw new Error();
        },
      },
      '{ secret: [Getter] }',
    ],
    ['string', 'x'.repeat(1e6), `${'x'.repeat(1023)}…`],
    [({ sku }) => sku, { sku: 'A1' }, 'A1'],
    [fail(), {}, undefined],
  ])('records a message as message-format says (%#)', async (messageFormat, message, text) => {
    const { system, clock, spans } = observedSystem({ tracing: { messageFormat } });
    system.spawn(actor('A')).tell(message);
    await clock.advance();
    expect(spans()[0].attributes['actor.message']).toBe(text);
  });
});

describe('what a hook sets by itself', () => {
  async function inHook(work) {
    const made = observedSystem();
    const seen = [];
    const look = () => void seen.push([currentSpan().name, traceToken() === 't', mdc.get('user')]);
    const preStart = () => void work(made.clock, look);
    mdc.run({ user: 'u' }, () =>
      withNewTrace('request', () => made.system.spawn(actor('A', obey, { preStart })), { token: 't' }),
    );
    await made.clock.advance(100);
    return seen;
  }
  const clean = [undefined, false, undefined];
  const sdkSpan = (name, work, options = {}) =>
    trace.getTracer('mine').startActiveSpan(name, options, (own) => work().finally(() => own.end()));

  it.each([span, sdkSpan])("is a span that keeps the spawner's flow only until it ends (%#)", async (start) => {
    const seen = await inHook((clock, look) =>
      start('connect', () => (clock.setTimeout(look, 20), clock.sleep(10).then(look))),
    );
    expect(seen).toEqual([['connect', true, 'u'], clean]);
  });

  it.each([withNewTrace, (name, work) => sdkSpan(name, work, { root: true })])(
    'is a trace that outlasts the hook (%#)',
    async (start) => {
      expect(await inHook((clock, look) => start('own', () => clock.sleep(10).then(look)))).toEqual([
        ['own', false, undefined],
      ]);
    },
  );

  it('is a stopwatch that outlasts the hook', async () => {
    let reading;
    await inHook((clock) =>
      stopwatch.start('warm-up', () => clock.sleep(10).then(() => (reading = stopwatch.stop('warm-up')))),
    );
    expect(reading.total).toBe(10);
  });
});

it('keeps the context of a message whose sender is no real ref', async () => {
  const { system, clock } = observedSystem();
  const tell = vi.fn();
  withNewTrace(
    'request',
    () => system.spawn(actor('A', (_, sender) => sender.tell(traceToken()))).tell('x', { tell }),
    { token: 't' },
  );
  system.spawn(actor('A', echo)).tell('plain', { tell });
  await clock.advance();
  expect(tell.mock.calls).toEqual([['t'], ['plain']]);
});

it('looks for an SDK again in a flow that began without one', async () => {
  const { system, clock } = bareSystem();
  instrument(system)
    .spawn(actor('Poller', (message, _, it) => void it.scheduleOnce(600, message)))
    .tell('poll');
  await clock.advance(600);
  const { spans } = testTelemetry();
  await clock.advance(1200);
  expect(spans()).not.toEqual([]);
});

it('traces a flow that comes from a system with tracing off', async () => {
  const { system, spanTree } = observedSystem();
  const traced = system.spawn(actor('Traced', echo));
  const other = instrument(bareSystem({}, 'other').system, { tracing: { enabled: false } });
  await other.spawn(actor('Untraced', (message, sender) => traced.tell(message, sender))).ask('x');
  expect(spanTree()).toEqual(['actor.receive: Traced.string']);
});
