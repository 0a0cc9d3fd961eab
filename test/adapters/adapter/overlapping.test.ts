/** Random programs of overlapping handlers, drops and failures, checked against a plain model of what happened. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { span, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { observeSystem } from 'actorscope/adapter';
import { neverSampler } from 'actorscope/node';
import { ManualClock, startTestTelemetry } from 'actorscope/testing';
import fc from 'fast-check';
import { expect, it } from 'vitest';

const TYPES = ['A', 'B', 'C'];
const pick = fc.nat(30);
const to = fc.constantFrom(...TYPES);
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ kind: fc.constant('request'), to }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('send'), pick, to }) },
  { weight: 6, arbitrary: fc.record({ kind: fc.constantFrom('run', 'start'), pick }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('runAtOnce'), pick, fails: fc.boolean() }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('end'), pick, fails: fc.boolean() }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('drop'), pick }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('misuse'), pick }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('pass'), ms: fc.integer({ min: 1, max: 700 }) }) },
);
const programs = fc.array(step, { minLength: 20, maxLength: 60 });

/** Carries out steps on real actors, and keeps one plain record for each message. */
class Driver {
  records = [];
  /** Stands for another library's context, such as a transaction. */
  storage = new AsyncLocalStorage();

  constructor(system, clock) {
    this.clock = clock;
    this.actors = Object.fromEntries(TYPES.map((type) => [type, system.actor({ type, id: 1 })]));
  }

  choose(state, index) {
    const found = this.records.filter((record) => record.state === state);
    return found[index % found.length];
  }

  enqueue(type, parent, token) {
    const name = `m${this.records.length}`;
    const envelope = this.storage.run(name, () => this.actors[type].enqueue({ type: name }));
    this.records.push({ name, type, parent, token, envelope, state: 'waiting', sentAt: this.clock.now(), seen: [] });
  }

  look(record) {
    record.seen.push([traceToken(), this.storage.getStore()]);
    span(`in ${record.name}`, () => {});
  }

  begin(index) {
    const record = this.choose('waiting', index);
    return record && Object.assign(record, { state: 'running', beganAt: this.clock.now() });
  }

  request({ to: type }) {
    const token = `request ${this.records.length}`;
    withNewTrace(token, () => this.enqueue(type, token, token), { token });
  }

  send({ pick: index, to: type }) {
    const from = this.choose('running', index);
    from?.inside(() => this.enqueue(type, receiveName(from), from.token));
  }

  /** An async handler that does whatever it is given next, each time after an await. */
  run({ pick: index }) {
    const record = this.begin(index);
    const handled = record?.envelope.run(async () => {
      for (let more = true; more;) {
        this.look(record);
        const next = await new Promise((resolve) => (record.inside = resolve));
        more = next() !== 'done';
      }
    });
    handled?.catch((error) => (record.caught = error));
    if (record) record.finish = (error) => record.inside(() => (error === undefined ? 'done' : thrown(error)));
  }

  start({ pick: index }) {
    const record = this.begin(index);
    if (record === undefined) return;
    const running = record.envelope.start();
    record.inside = (work) => running.within(() => (this.look(record), work()));
    record.finish = (error) => (running.end((record.caught = error)), running.end(new TypeError('a second end')));
  }

  runAtOnce({ pick: index, fails }) {
    const record = this.begin(index);
    if (record === undefined) return;
    Object.assign(record, { state: 'ended', endedAt: this.clock.now(), error: fails ? new RangeError() : undefined });
    try {
      record.envelope.run(() => (this.look(record), fails && thrown(record.error)));
    } catch (error) {
      record.caught = error;
    }
  }

  end({ pick: index, fails }) {
    const record = this.choose('running', index);
    if (record === undefined) return;
    Object.assign(record, { state: 'ended', endedAt: this.clock.now(), error: fails ? new RangeError() : undefined });
    record.finish(record.error);
  }

  drop({ pick: index }) {
    const record = this.choose('waiting', index);
    record?.envelope.drop('mailbox-full');
    if (record) record.state = 'dropped';
  }

  misuse({ pick: index }) {
    const record = this.choose(['running', 'ended', 'dropped'][index % 3], index);
    record?.envelope.drop('again');
    record?.envelope.run(() => {});
    record?.envelope.start().end(new Error());
  }

  pass({ ms }) {
    return this.clock.advance(ms);
  }
}

function thrown(error) {
  throw error;
}

function receiveName({ type, name }) {
  return `actor.receive: ${type}.${name}`;
}

function checkMetrics({ metric }, { records, clock }) {
  const sum = (list, of) => list.reduce((total, record) => total + of(record), 0) / 1000;
  for (const type of TYPES) {
    const [waiting, running, ended, dropped] = ['waiting', 'running', 'ended', 'dropped'].map((state) =>
      records.filter((record) => record.type === type && record.state === state),
    );
    const begun = [...running, ...ended];
    const expected = {
      mailbox_size: waiting.length,
      mailbox_duration_seconds_count: begun.length,
      mailbox_duration_seconds_sum: sum(begun, ({ beganAt, sentAt }) => beganAt - sentAt),
      messages_processed_total: ended.length,
      processing_duration_seconds_count: ended.length,
      processing_duration_seconds_sum: sum(ended, ({ beganAt, endedAt }) => endedAt - beganAt),
      processing_oldest_seconds: Math.max(0, ...running.map(({ beganAt }) => clock.now() - beganAt)) / 1000,
      errors_total: ended.filter(({ error }) => error !== undefined).length,
      dead_letters_total: dropped.length,
    };
    const found = Object.keys(expected).map((name) => [name, metric(`actor_${name}`, { actor_class: type }) ?? 0]);
    expect(Object.fromEntries(found)).toEqual(expected);
  }
}

function checkSpans(spans, handled) {
  const nameOf = new Map(spans.map(({ spanId, name }) => [spanId, name]));
  const receives = spans.filter(({ name }) => name.startsWith('actor.receive'));
  const facts = receives.map(({ name, parentSpanId, failed, attributes }) => [
    name,
    [nameOf.get(parentSpanId), failed, attributes['actor.mailbox.duration']],
  ]);
  const expected = handled.map((record) => [
    receiveName(record),
    [record.parent, record.error !== undefined, (record.beganAt - record.sentAt) / 1000],
  ]);
  expect([receives.length, Object.fromEntries(facts)]).toEqual([handled.length, Object.fromEntries(expected)]);
  for (const record of handled) {
    const parents = spans.filter(({ name }) => name === `in ${record.name}`).map((it) => nameOf.get(it.parentSpanId));
    expect(parents).toEqual(record.seen.map(() => receiveName(record)));
  }
}

it.each([
  ['sampled', undefined],
  ['unsampled', neverSampler()],
])('gets every parent, token, wait and count right in %s flows', async (_, sampler) => {
  let mostAtOnce = 0;
  const property = fc.asyncProperty(programs, async (steps) => {
    const telemetry = startTestTelemetry({ sampler });
    const clock = new ManualClock();
    const metrics = { maxMessageTypes: 100 };
    const system = observeSystem('app', { configFile: false, logger: telemetry.logger, clock, metrics });
    const driver = new Driver(system, clock);
    const runningOnA = () => driver.records.filter(({ type, state }) => type === 'A' && state === 'running').length;
    try {
      for (const next of steps) {
        await driver[next.kind](next);
        await setImmediate();
        mostAtOnce = Math.max(mostAtOnce, runningOnA());
        expect([traceToken(), driver.storage.getStore()]).toEqual([undefined, undefined]);
        if (next.kind === 'pass') checkMetrics(telemetry, driver);
      }
      while (driver.choose('running', 0) !== undefined) driver.end({ pick: 0, fails: false });
      await setImmediate();

      checkMetrics(telemetry, driver);
      const handled = driver.records.filter(({ state }) => state === 'ended');
      for (const { seen, token, name, caught, error } of handled) {
        expect(seen).toEqual(seen.map(() => [token, name]));
        expect(caught).toBe(error);
      }
      if (sampler === undefined) checkSpans(telemetry.spans(), handled);
      else expect(telemetry.spans()).toEqual([]);
    } finally {
      system.close();
      uninstrument(system);
      telemetry.shutdown();
      driver.storage.disable();
    }
  });
  await fc.assert(property, { seed: 20, numRuns: 100 });
  expect(mostAtOnce).toBeGreaterThanOrEqual(4);
});
