/** What an adapter does with a message before it has an actor for it, or a span of ours. */
import { loggerFor, span, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { expect, it } from 'vitest';
import { adapterSystem } from '../../support/adapter.js';

it("enqueues in the flow of withHeaders(), and names the sender only on the message's span", () => {
  const { system, clock, spans, spanTree, logs, metric } = adapterSystem();
  const send = () =>
    system
      .actor({ type: 'Sender' })
      .enqueue({ type: 'Go' })
      .run(() => system.headers());
  const headers = withNewTrace('request', send, { token: 't' });
  const arrive = () => (loggerFor(system).info('arrived'), system.actor({ type: 'Room' }).enqueue({ type: 'Join' }));
  const envelope = withNewTrace('fetch', () => system.withHeaders(headers, arrive));
  clock.jump(40);
  expect(envelope.run(traceToken)).toBe('t');
  expect(spanTree()).toEqual(['request', '  actor.receive: Sender.Go', '    actor.receive: Room.Join', 'fetch']);
  expect([spans().at(-1).attributes['actor.sender.path'], logs[0].actor_path]).toEqual(['/user/Sender', undefined]);
  expect(metric('actor_mailbox_duration_seconds_sum')).toBe(0.04);
});

it("leaves the caller's flow under empty headers, and runs the work with telemetry off", () => {
  const { system } = adapterSystem();
  expect(withNewTrace('fetch', () => system.withHeaders({}, traceToken))).toBeUndefined();
  uninstrument(system);
  expect(system.withHeaders({}, () => 7)).toBe(7);
  expect(() => system.withHeaders({})).toThrow('withHeaders() takes a function');
});

it('counts a dead letter without a recipient for its sender, or else for the system', () => {
  const { system, metric, messages, scrape } = adapterSystem();
  const miss = () => system.deadLetter({ type: 'Join' }, { reason: 'no-recipient', path: '/user/Room/4711' });
  system.actor({ type: 'Lobby' }).enqueue('go').run(miss);
  miss();
  expect([metric('actor_dead_letters_total', { actor_class: 'Lobby' }), metric('actor_dead_letters_total')]).toEqual([
    1, 2,
  ]);
  expect([messages()[0], scrape().includes('Room')]).toEqual([
    'Join was not delivered to /user/Room/4711: no-recipient',
    false,
  ]);
  expect(() => system.deadLetter('Join', 'no-recipient')).toThrow('takes a message and { reason, path }');
});

it('makes no span for a message that has one, and counts it', () => {
  const { system, metric, spanTree } = adapterSystem();
  const room = system.actor({ type: 'Room' });
  const handle = (options) => room.enqueue({ type: 'Join' }, options).run(() => span('step', () => {}));
  span('theirs', () => [{ span: false }, {}].forEach(handle));
  expect([spanTree(), metric('actor_messages_processed_total')]).toEqual([
    ['theirs', '  step', '  actor.receive: Room.Join', '    step'],
    2,
  ]);
});
