import { withNewTrace } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { actor, echo, obey, observedSystem } from '../../support/actors.js';

const eventsOf = (spans) => spans.flatMap(({ name, events }) => events.map((event) => `${name}: ${event.name}`));

describe('thresholds', () => {
  it('fire for a full mailbox, and again only after it has fallen to half', async () => {
    const { system, clock, metric, logs, spans } = observedSystem({ thresholds: { mailboxSize: 4 } });
    const ref = system.spawn(
      actor('A', () => clock.sleep(10)),
      { name: 'a' },
    );
    const send = (count) =>
      withNewTrace('flood', () => Array.from({ length: count }, () => ref.tell({ type: 'Job' })), { token: 't' });
    const counts = [];
    for (const [count, ms] of [
      [4, 0],
      [3, 20],
      [2, 30],
      [3, 0],
    ]) {
      send(count);
      counts.push(metric('actor_events_total', { event: 'mailbox-size' }));
      await clock.advance(ms);
    }
    expect(counts).toEqual([undefined, 1, 1, 1]);
    await clock.advance(1000);
    send(5);
    expect(metric('actor_events_total')).toBe(2);
    expect(logs[0]).toMatchObject({
      event: 'mailbox-size',
      actor_path: '/user/a',
      actor_message_type: 'Job',
      trace_token: 't',
      value: 5,
      limit: 4,
    });
    expect(eventsOf(spans())).toEqual(['flood: actor.mailbox-size', 'flood: actor.mailbox-size']);
  });

  it('fire for a slow handler and a long wait, once each', async () => {
    const { system, clock, metric, logs, spans } = observedSystem({
      thresholds: { processingTime: '1s', mailboxTime: '2s' },
    });
    const ref = system.spawn(actor('A', ({ work }) => work?.()));
    ref.tell({ type: 'Blocking', work: () => clock.jump(1500) });
    ref.tell({ type: 'Awaiting', work: () => clock.sleep(3000) });
    ref.tell({ type: 'Late' });
    await clock.advance(10_000);
    expect(['processing-time', 'mailbox-time'].map((event) => metric('actor_events_total', { event }))).toEqual([2, 1]);
    expect(logs.map((line) => [line.actor_message_type, line.value])).toEqual([
      ['Blocking', 1.5],
      ['Awaiting', 1],
      ['Late', 4.5],
    ]);
    expect(logs.map((line) => line.trace_token)).toEqual(spans().map(({ traceId }) => traceId));
    expect(eventsOf(spans())).toEqual([
      'actor.receive: A.Blocking: actor.processing-time',
      'actor.receive: A.Awaiting: actor.processing-time',
      'actor.receive: A.Late: actor.mailbox-time',
    ]);
  });

  it("fire for handlers that never finish, each at its own actor's threshold", async () => {
    const { system, clock, logs } = observedSystem({
      actors: { '/user/lax': { thresholds: { processingTime: null } } },
    });
    const hang = actor('A', () => new Promise(() => {}));
    system.spawn(hang, { name: 'usual' }).tell('x');
    system.spawn(hang, { name: 'lax' }).tell('x');
    system.spawn(hang, { name: 'strict', telemetry: { thresholds: { processingTime: 200 } } }).tell('x');
    await clock.advance(3_600_000);
    expect(logs.map((line) => [line.actor_path, line.value])).toEqual([
      ['/user/strict', 0.2],
      ['/user/usual', 5],
    ]);
  });

  it("take one actor's mailbox limits, count every event, and log few", async () => {
    const { system, clock, metric, logs } = observedSystem();
    const ref = system.spawn(actor('A'), { telemetry: { thresholds: { mailboxTime: 1, mailboxSize: 10 } } });
    for (let n = 0; n < 100; n++) ref.tell(n);
    clock.jump(2);
    await clock.advance();
    expect([
      metric('actor_events_total', { event: 'mailbox-time' }),
      metric('actor_events_total'),
      logs.length,
    ]).toEqual([100, 101, 4]);
  });
});

describe('a circle of asks', () => {
  function ring(settings) {
    const made = observedSystem(settings);
    const [a, b, c] = ['a', 'b', 'c'].map((name) =>
      made.system.spawn(
        actor('Node', async (...parameters) => obey(...parameters)),
        { name, supervisor: 'resume' },
      ),
    );
    const asking = (ref, next) => async (_, sender) => sender.tell(await ref.ask(next));
    const cycles = () =>
      made.logs
        .filter(({ event }) => event === 'ask-cycle')
        .map(({ cycle }) => cycle.join(' ').replaceAll('/user/', ''));
    return { ...made, a, b, c, asking, cycles, reply: (_, sender) => sender.tell('ok') };
  }

  it.each([[true], [false]])('is reported at once and in order, and left alone (tracing: %s)', async (enabled) => {
    const { a, b, c, asking, reply, clock, cycles, metric } = ring({ tracing: { enabled } });
    const outcome = a
      .ask(
        asking(
          b,
          asking(c, async (...rest) => (await clock.sleep(1), asking(a, reply)(...rest))),
        ),
      )
      .catch((error) => [error.reason, clock.now()]);
    await clock.advance(1);
    expect([cycles(), metric('actor_events_total', { event: 'ask-cycle' })]).toEqual([['c a b'], 1]);
    await clock.advance(6000);
    expect(await outcome).toEqual(['timeout', 5000]);
  });

  it('is found between two flows, and in an actor that asks itself', async () => {
    const { a, b, c, asking, reply, clock, cycles } = ring();
    a.tell(asking(b, reply));
    b.tell(asking(a, reply));
    c.tell(asking(c, reply));
    await clock.advance();
    expect(cycles()).toEqual(['b a', 'c']);
  });

  it('is found through a router, and through a preStart', async () => {
    const { system, a, b, asking, reply, clock, cycles } = ring();
    const router = system.spawnRouter(actor('Worker', obey), { name: 'pool', size: 1 });
    router.tell(asking(a, asking(router, reply)));
    await clock.advance();
    system.spawn(actor('Starter', echo, { preStart: (context) => b.ask(asking(context.self, 'x')) }), {
      name: 's',
      supervisor: 'stop',
    });
    await clock.advance();
    expect(cycles()).toEqual(['a pool/0', 'b s']);
  });

  it('is not seen where nobody is held up', async () => {
    const { system, a, b, c, asking, reply, clock, cycles } = ring();
    // The asker does not wait.
    a.tell(() => void b.ask(asking(a, reply)));
    await clock.advance();
    // The actor asked has passed the message on, and asks back later.
    a.tell(asking(b, (_, sender) => c.tell(() => clock.sleep(50).then(() => sender.tell('ok')))));
    await clock.advance();
    b.tell(asking(a, reply));
    await clock.advance(100);
    // A handler that has ended asks its own actor.
    const late = system.spawn(actor('Late', async (...parameters) => obey(...parameters)));
    late.tell(() => void clock.sleep(5).then(() => late.ask(reply)));
    late.tell(() => clock.sleep(10));
    await clock.advance(100);
    expect(cycles()).toEqual([]);
  });
});
