import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { span } from 'actorscope';
import {
  adaptiveSampler,
  alwaysSampler,
  neverSampler,
  probabilisticSampler,
  rateLimitingSampler,
} from 'actorscope/node';
import { ManualClock } from 'actorscope/testing';
import { describe, expect, it, vi } from 'vitest';
import { actor } from '../support/actors.js';
import { started } from '../support/started.js';

function inAnySdk(sampler) {
  const tracer = new BasicTracerProvider({ sampler }).getTracer('test');
  return (name = 'root', parent = ROOT_CONTEXT) => tracer.startSpan(name, {}, parent).isRecording();
}

const parent = (traceFlags, isRemote) =>
  trace.setSpanContext(ROOT_CONTEXT, { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags, isRemote });
const count = (times, sample) => Array.from({ length: times }, () => sample()).filter(Boolean).length;

it.each([alwaysSampler(), neverSampler(), probabilisticSampler(0.5), rateLimitingSampler(0), adaptiveSampler(1e6)])(
  '%s follows parents',
  (sampler) => {
    const sample = inAnySdk(sampler);
    expect(
      [parent(1, false), parent(1, true), parent(0, false), parent(0, true)].map((context) => sample('child', context)),
    ).toEqual([true, true, false, false]);
  },
);

it('decides anew about a remote parent when told to', () => {
  const sample = inAnySdk(neverSampler({ followRemoteParent: false }));
  expect([sample('child', parent(1, true)), sample('child', parent(1, false))]).toEqual([false, true]);
});

it('samples a share of the trace ids', () => {
  const sampler = probabilisticSampler(0.25);
  const ids = Array.from({ length: 256 }, (_, n) => n.toString(16).padStart(2, '0') + '0'.repeat(29) + '1');
  expect(ids.filter((id) => sampler.shouldSample(ROOT_CONTEXT, id, 'root').decision === 2)).toHaveLength(64);
});

it.each([
  [10, 10, 100],
  [0.5, 1, 5],
  [0, 0, 0],
])('holds a rate of %d', (rate, burst, inTenSeconds) => {
  const clock = new ManualClock();
  const sample = inAnySdk(rateLimitingSampler(rate, { clock }));
  clock.jump(60_000);
  expect([count(100, sample), count(1000, () => (clock.jump(10), sample()))]).toEqual([burst, inTenSeconds]);
});

describe('the adaptive sampler', () => {
  /** `periods` are milliseconds between the calls of each operation, for 100 s. */
  function granted(makeSampler, periods) {
    const clock = new ManualClock();
    const sampler = makeSampler(10, { clock });
    const counts = periods.map(() => 0);
    for (let ms = 1; ms <= 100_000; ms++) {
      clock.jump(1);
      for (const [index, period] of periods.entries()) {
        if (ms % period === 0 && sampler.shouldSample(ROOT_CONTEXT, 'a'.repeat(32), `op${index}`).decision === 2)
          counts[index]++;
      }
    }
    return counts;
  }

  it('keeps a rare operation that a plain rate limit drowns', () => {
    expect(granted(rateLimitingSampler, [1, 2503])[1]).toBe(0);
    const [frequent, rare] = granted(adaptiveSampler, [1, 2503]);
    expect(rare).toBe(39);
    expect(Math.abs(frequent + rare - 1000)).toBeLessThanOrEqual(10);
  });

  it('gives frequent operations about equal parts', () => {
    const counts = granted(adaptiveSampler, [1, 7, 23, 4999]);
    expect(counts.pop()).toBe(20);
    expect(Math.min(...counts)).toBeGreaterThan(200);
    expect(counts[0] + counts[1] + counts[2]).toBeLessThanOrEqual(990);
  });
});

it.each([() => probabilisticSampler(2), () => rateLimitingSampler(-1), () => adaptiveSampler(NaN)])(
  'refuses a number out of range (%#)',
  (make) => {
    expect(make).toThrow('must be a number from 0');
  },
);

describe('under startTelemetry', () => {
  async function sampled(sampler) {
    vi.spyOn(performance, 'now').mockReturnValue(0);
    const { system, clock, exported } = await started({ sampler });
    const ref = system.spawn(actor('A'));
    for (let n = 0; n < 30; n++) ref.tell(n);
    await clock.advance();
    span('rare', () => {});
    return (await exported()).map(({ name }) => name);
  }

  it.each([
    [{}, 10],
    [{ tracesPerSecond: 3 }, 3],
    [{ type: 'always' }, 31],
    [{ type: 'never' }, 0],
    [{ type: 'probabilistic', probability: 1 }, 31],
    [{ type: 'probabilistic', probability: 0 }, 0],
  ])('the setting %j samples %d of 31', async (sampler, expected) => {
    expect(await sampled(sampler)).toHaveLength(expected);
  });

  it('the adaptive one tells messages and spans by their names', async () => {
    expect(await sampled({ type: 'adaptive' })).toEqual([...Array(6).fill('actor.receive: A.number'), 'rare']);
  });

  it.each([
    ['always_on', '', 31],
    ['parentbased_always_off', '', 0],
    ['parentbased_traceidratio', '1.0', 31],
  ])('OTEL_TRACES_SAMPLER=%s is honoured', async (name, argument, expected) => {
    vi.stubEnv('OTEL_TRACES_SAMPLER', name).stubEnv('OTEL_TRACES_SAMPLER_ARG', argument);
    expect(await sampled({})).toHaveLength(expected);
  });
});
