import { trace } from '@opentelemetry/api';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { instrument, loggerFor, metricsFor, SettingsError, span, uninstrument } from 'actorscope';
import { expect, it, onTestFinished } from 'vitest';
import { actor, bareSystem, echo, fail, obey, observedSystem, testTelemetry } from '../../support/actors.js';

it('covers actors spawned earlier, with their waiting messages, metrics and loggers', async () => {
  const { logger, logs, metric, spanTree } = testTelemetry();
  const { system, clock } = bareSystem();
  let held;
  const create = (context) =>
    (held = { rate: metricsFor(context).createRate('seen'), log: loggerFor(context).child({ part: 1 }) });
  const ref = system.spawn(
    actor('Early', () => (held.rate.mark(), held.log.info('seen')), { create }),
    { name: 'early' },
  );
  ref.tell('before');

  expect(instrument(system, { logger })).toBe(system);
  expect([metric('actor_running'), metric('actor_mailbox_size')]).toEqual([1, 1]);
  await clock.advance();
  expect([metric('seen_total'), metric('actor_messages_processed_total'), metric('actor_mailbox_size')]).toEqual([
    1, 1, 0,
  ]);
  // When the message was sent is not known, so its wait is not made up.
  expect(metric('actor_mailbox_duration_seconds_count')).toBe(0);
  expect(logs).toMatchObject([{ msg: 'seen', part: 1, actor_path: '/user/early' }]);
  expect(spanTree()).toEqual(['actor.receive: Early.string']);
});

it('replaces its options on a second call, and never counts twice', async () => {
  const { system, clock, logger, metric, spans } = observedSystem({ tracing: { enabled: false } });
  const ref = system.spawn(actor('A', obey));
  ref.tell(() => clock.sleep(10));
  ref.tell('waits');
  await clock.advance(5);
  instrument(system, { logger });
  instrument(system, { logger });
  expect([metric('actor_running'), metric('actor_mailbox_size'), metric('actor_processing_oldest_seconds')]).toEqual([
    1, 1, 0.005,
  ]);
  await clock.advance(5);
  expect([metric('actor_messages_processed_total'), metric('actor_dispatcher_turns_total'), spans().length]).toEqual([
    2, 2, 1,
  ]);
  instrument(system, { logger, metrics: { enabled: false } });
  expect(metric('actor_running')).toBeUndefined();
});

it('changes nothing when the settings are wrong', async () => {
  const { system, metric } = observedSystem();
  expect(() => instrument(system, { metrics: { enabled: false, maxSeries: -1 } })).toThrow(SettingsError);
  expect(() => instrument(system, { logger: loggerFor(system) })).toThrow('not one from loggerFor()');
  expect(() => instrument({})).toThrow('takes an ActorSystem');
  await system.spawn(actor('A', echo)).ask('x');
  expect(metric('actor_messages_processed_total')).toBe(1);
});

it('is undone by uninstrument, also in the middle of a handler', async () => {
  const { system, clock, scrape, spanTree, logs } = observedSystem();
  const ref = system.spawn(actor('A', obey));
  ref.tell(() => clock.sleep(60_000));
  ref.tell('later');
  await clock.advance();
  expect(uninstrument(uninstrument(system))).toBe(system);
  await clock.advance(60_000);
  expect(scrape()).not.toContain('actor_system');
  expect([spanTree(), logs]).toEqual([['actor.receive: A.function'], []]);
});

it('leaves frozen messages and thrown values as they are', async () => {
  const { system, failures } = observedSystem({ tracing: { messageFormat: 'string' } });
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const message = Object.freeze({ type: 'Cold' });
  expect(await system.spawn(actor('A', echo)).ask(message)).toBe(message);
  const ref = system.spawn(
    actor('B', ({ error }) => {
      throw error;
    }),
    { supervisor: 'resume' },
  );
  const errors = [Object.freeze(new Error('cold')), undefined, null, Symbol('s'), 1n, proxy];
  for (const error of errors) expect(await ref.ask({ error }).catch((thrown) => thrown === error)).toBe(true);
  expect(failures).toHaveLength(errors.length);
});

it.each(['onStart', 'onEnd', 'sampler'])("contains a fault in the SDK's %s", async (part) => {
  const { system, metric, telemetry, messages } = observedSystem();
  telemetry.shutdown();
  const processor = { onStart() {}, onEnd() {}, [part]: fail() };
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({
      spanProcessors: [processor],
      ...(part === 'sampler' && { sampler: { shouldSample: fail() } }),
    }),
  );
  onTestFinished(() => trace.disable());
  const ref = system.spawn(actor('A', (message, sender) => span('inner', () => echo(message, sender))));
  for (let n = 0; n < 5; n++) expect(await ref.ask(n)).toBe(n);
  expect([metric('actor_messages_processed_total'), metric('actorscope_errors_total', { source: 'tracing' })]).toEqual([
    5, 15,
  ]);
  expect(messages()).toHaveLength(1);
});

it("delivers a message whose sender is a proxy that knows only a ref's keys", async () => {
  const { system, clock, failures } = observedSystem();
  const replies = [];
  const sender = new Proxy(
    { path: '/own', tell: (reply) => replies.push(reply) },
    { get: (target, key) => target[key] ?? fail()() },
  );
  system.spawn(actor('A', echo)).tell('x', sender);
  await clock.advance();
  expect([replies, failures]).toEqual([['x'], []]);
});

it('logs a failure once, with its flow, at a limited rate', async () => {
  const { system, clock, logs, spans } = observedSystem();
  const ref = system.spawn(actor('A', fail()), { name: 'a', supervisor: 'resume' });
  for (let n = 0; n < 100; n++) ref.tell(n);
  await clock.advance(10_000);
  await (ref.tell('later'), clock.advance());
  expect(logs).toHaveLength(11);
  expect(logs[0]).toMatchObject({
    level: 'error',
    actor_path: '/user/a',
    directive: 'resume',
    err: { message: 'boom' },
    span_id: spans()[0].spanId,
  });
  expect(logs[10].msg).toBe('/user/a failed: resume (90 more like this were not reported)');
});

it('sees a handler that hangs since before it came', async () => {
  const { logger, logs, metric } = testTelemetry();
  const { system, clock } = bareSystem();
  system.spawn(actor('A', () => clock.sleep(20_000))).tell({ type: 'Slow' });
  await clock.advance(1000);
  instrument(system, { logger });
  await clock.advance(10_000);
  expect([metric('actor_processing_oldest_seconds'), logs]).toMatchObject([
    10,
    [{ event: 'processing-time', actor_message_type: 'Slow' }],
  ]);
  await clock.advance(10_000);
  expect([metric('actor_messages_processed_total'), metric('actor_processing_duration_seconds_count')]).toEqual([1, 0]);
});

it('shows no mailbox gauge once it is turned off', () => {
  const { system, logger, metric } = observedSystem();
  system.spawn(actor('A')).tell('waits');
  instrument(system, { logger, metrics: { mailboxSize: false } });
  expect(metric('actor_mailbox_size')).toBeUndefined();
});

const rejects = async () => fail()();
it.each([
  { messageType: rejects },
  { tracing: { filter: rejects } },
  { tracing: { messageFormat: rejects } },
  { tracing: { messages: { excludes: rejects } } },
])('contains a callback that is async (%#)', async (settings) => {
  const { system, clock, metric, spanTree } = observedSystem(settings);
  system.spawn(actor('A')).tell('x');
  await clock.advance();
  expect([metric('actorscope_errors_total'), spanTree()]).toEqual([1, ['actor.receive: A.string']]);
});
