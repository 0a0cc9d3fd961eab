/** Random sends, failures, stashes and stops, with and without telemetry. */
import { instrument, uninstrument } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import { ManualClock } from 'actorscope/testing';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { actor, testTelemetry } from '../../support/actors.js';

const ACTORS = 4;
const target = fc.nat(ACTORS - 1);
const deed = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('plain', 'await', 'sleep') },
  { weight: 5, arbitrary: fc.constantFrom('throw', 'reject', 'stash', 'unstash', 'forward') },
  { weight: 1, arbitrary: fc.constantFrom('plain', 'plain', 'stop') },
);
const step = fc.oneof(
  { weight: 20, arbitrary: fc.record({ to: target, deed, next: target, ask: fc.boolean() }) },
  { weight: 5, arbitrary: fc.record({ wait: fc.nat(30) }) },
  { weight: 1, arbitrary: fc.record({ stop: target }) },
);
const options = fc.record({
  supervisor: fc.constantFrom('restart', 'resume', 'stop', 'escalate', { maxRestarts: 2 }),
  mailbox: fc.constantFrom(undefined, { capacity: 3 }),
  dispatcher: fc.constantFrom('default', 'single'),
  nested: fc.boolean(),
});
const scenario = fc.record({
  actors: fc.array(options, { minLength: ACTORS, maxLength: ACTORS }),
  steps: fc.array(step, { maxLength: 60, size: 'max' }),
});

async function play({ actors, steps }, prepare = () => {}) {
  const clock = new ManualClock();
  const system = new ActorSystem('app', { clock, dispatchers: { single: { batchSize: 1 } } });
  const story = { sent: [], firstSeen: [], handled: [], dead: [], overlaps: 0, receives: 0, asks: 0, settled: 0 };
  const [refs, contexts, busy, stashed] = [[], [], new Set(), new Set()];
  system.events.on('dead-letter', ({ message }) => message.deed && story.dead.push(message.id));
  system.events.on('failure', () => {});
  prepare(system);

  const send = (to, fields, ask) => {
    const message = { ...fields, to, id: story.sent.length };
    story.sent.push(message);
    if (!ask) return refs[to].tell(message);
    story.asks++;
    refs[to]
      .ask(message, { timeout: Infinity })
      .catch(() => {})
      .then(() => story.settled++);
  };
  const receive = (message, sender, context) => {
    story.receives++;
    if (busy.has(message.to)) story.overlaps++;
    if (!stashed.has(message)) story.firstSeen.push(message);
    if (message.deed === 'stash' && !stashed.has(message)) return (stashed.add(message), context.stash());
    story.handled.push(message.id);
    const after = (waiting, then) => (busy.add(message.to), waiting.then(() => (busy.delete(message.to), then())));
    const reply = () => sender.tell('done');
    if (message.deed === 'throw') throw new Error('thrown');
    if (message.deed === 'reject') return after(clock.sleep(3), () => Promise.reject(new Error('rejected')));
    if (message.deed === 'await') return after(Promise.resolve(), reply);
    if (message.deed === 'sleep') return after(clock.sleep(7), reply);
    if (message.deed === 'unstash') context.unstashAll();
    if (message.deed === 'stop') context.stop();
    if (message.deed === 'forward') send(message.next, { deed: 'plain' }, false);
    return reply();
  };
  for (const [index, { nested, ...spawnOptions }] of actors.entries()) {
    const parent = nested && index > 0 ? contexts[index - 1] : system;
    refs.push(parent.spawn(actor('Node', receive, { create: (context) => (contexts[index] = context) }), spawnOptions));
  }

  for (const { wait, stop, to, ask, ...fields } of steps) {
    if (wait !== undefined) await clock.advance(wait);
    else if (stop !== undefined) void system.stop(refs[stop]);
    else send(to, fields, ask);
  }
  await clock.advance(200);
  const terminated = system.terminate();
  await clock.advance(100);
  await terminated;
  await clock.advance();
  return { system, story };
}

it('handles or dead-letters each message exactly once, one at a time and in order', async () => {
  const property = fc.asyncProperty(scenario, async (given) => {
    const { sent, firstSeen, handled, dead, overlaps, asks, settled } = (await play(given)).story;
    expect([...handled, ...dead].sort((a, b) => a - b)).toEqual(sent.map(({ id }) => id));
    for (let to = 0; to < ACTORS; to++) {
      const order = firstSeen.filter((message) => message.to === to).map(({ id }) => id);
      expect(order).toEqual(order.toSorted((a, b) => a - b));
    }
    expect([overlaps, settled]).toEqual([0, asks]);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

it('does the same when it is instrumented, and the metrics add up', async () => {
  // Where a time slice ends decides how different actors interleave, so no slice may end here.
  vi.spyOn(performance, 'now').mockReturnValue(0);
  const { logger, metric } = testTelemetry();
  const property = fc.asyncProperty(scenario, async (given) => {
    const bare = await play(given);
    const { system, story } = await play(given, (it) => instrument(it, { logger, configFile: false }));
    const read = (name, labels) => metric(name, labels) ?? 0;
    const figures = {
      processed: read('actor_messages_processed_total'),
      timed: read('actor_processing_duration_seconds_count'),
      waited: read('actor_mailbox_duration_seconds_count'),
      dead:
        read('actor_dead_letters_total', { reason: 'stopped' }) +
        read('actor_dead_letters_total', { reason: 'mailbox-full' }),
      asks: read('actor_ask_duration_seconds_count'),
      left: ['actor_running', 'actor_mailbox_size', 'actor_stash_size'].map((name) => metric(name)),
      faults: read('actorscope_errors_total'),
    };
    uninstrument(system);
    // A terminated system's series stay for their retention, and the next run has the same name.
    uninstrument(instrument(new ActorSystem('app'), { configFile: false }));
    const { receives, dead, asks } = story;
    expect(story).toEqual(bare.story);
    expect(figures).toEqual({
      processed: receives,
      timed: receives,
      waited: receives,
      dead: dead.length,
      asks,
      left: [0, 0, 0],
      faults: 0,
    });
  });
  await fc.assert(property, { seed: 2, numRuns: 200 });
});
