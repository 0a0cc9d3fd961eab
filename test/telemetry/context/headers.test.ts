import fc from 'fast-check';
import { expect, it } from 'vitest';
import { contextIn, headersOf } from '../../../src/telemetry/context/headers.js';

const parent = (flags) => `00-${'a'.repeat(32)}-${'b'.repeat(16)}-${flags}`;

it.each(['00', '01', '02'])('passes on flags of %s, the state and the properties of baggage', (flags) => {
  const headers = {
    traceparent: parent(flags),
    tracestate: 'ot=th:8,vendor=x',
    baggage: 'k=YQ%3D%3D;p=1,actorscope.token=t',
  };
  expect(headersOf(contextIn({ ...headers, baggage: 'k=YQ==;p=1,broken,%=1,actorscope.token=t' }))).toEqual(headers);
});

it('leaves out only the baggage that does not fit, and what it cannot read', () => {
  expect(headersOf(contextIn({ baggage: `a=1,large=${'é'.repeat(3000)}` }))).toEqual({ baggage: 'a=1' });
  for (const headers of [null, 7, { traceparent: 'x' }, { traceparent: parent('01').replace(/a/g, '0') }])
    expect(headersOf(contextIn(headers))).toBeUndefined();
});

it.each(['00', '01'])('joins no trace with an id of zeros, with flags of %s', (flags) => {
  for (const zeroed of [/a/g, /b/g])
    expect(contextIn({ traceparent: parent(flags).replace(zeroed, '0') }).trace).toBeUndefined();
  expect(contextIn({ traceparent: parent(flags) }).trace).toMatchObject({
    id: 'a'.repeat(32),
    sampled: flags === '01',
  });
});

it("takes a traceparent only in the W3C's form", () => {
  const form = /^00-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/;
  const valid = fc.constantFrom(parent('00'), parent('01'), `00-${'1'.padStart(32, '0')}-${'1'.padEnd(16, '0')}-ff`);
  const piece = fc.constantFrom('', '00', ...'019afgAF-/:`\nšı');
  fc.assert(
    fc.property(valid, fc.nat(55), piece, (text, at, other) => {
      const traceparent = text.slice(0, at) + other + text.slice(at + 1);
      expect(contextIn({ traceparent }).trace?.id).toBe(form.test(traceparent) ? traceparent.slice(3, 35) : undefined);
    }),
    { seed: 3, numRuns: 10_000 },
  );
});
