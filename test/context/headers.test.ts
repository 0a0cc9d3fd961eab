import { expect, it } from 'vitest';
import { contextIn, headersOf } from '../../src/context/headers.js';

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
