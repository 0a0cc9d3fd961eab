import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeMessage, encodeMessage } from '../../../src/actors/runtime/messages/message-codec.js';

const again = (value) => decodeMessage(encodeMessage(value));

it('gives back any value that it takes', () => {
  const key = fc.oneof(fc.string(), fc.constantFrom('$', 'v', '__proto__', 'toJSON'));
  const kinds = {
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withUnicodeString: true,
  };
  fc.assert(
    fc.property(fc.anything({ ...kinds, key }), (value) => void expect(again(value)).toStrictEqual(value)),
    { seed: 9, numRuns: 2000 },
  );
});

it('reads and writes the first format', () => {
  const message = {
    at: new Date(5),
    n: 2n,
    none: undefined,
    nan: NaN,
    map: new Map([[1, new Set(['a'])]]),
    bytes: Buffer.from('hi'),
    odd: { $: 1 },
  };
  const text =
    '{"at":{"$":"Date","v":5},"n":{"$":"BigInt","v":"2"},"none":{"$":"undefined"},"nan":{"$":"Number","v":"NaN"},' +
    '"map":{"$":"Map","v":[[1,{"$":"Set","v":["a"]}]]},"bytes":{"$":"Buffer","v":"aGk="},"odd":{"$":"Object","v":[["$",1]]}}';
  expect([encodeMessage(message), decodeMessage(text)]).toStrictEqual([text, message]);
});

it("keeps an error's kind, fields, cause and stack, and part of a buffer", () => {
  const error = Object.assign(new RangeError('too far', { cause: new Error('why') }), { code: 7 });
  expect(again(error)).toBeInstanceOf(RangeError);
  expect(again(error)).toMatchObject({ message: 'too far', code: 7, stack: error.stack, cause: { message: 'why' } });
  expect(again(new Uint16Array([1, 2, 3]).subarray(1))).toEqual(new Uint16Array([2, 3]));
});

const circular = { list: [] };
circular.list.push(circular, circular);
const vast = Array.from({ length: 60 }).reduce((part) => [part, part], 1);

it.each(
  [
    [{ call() {} }, /A function cannot/],
    [[Symbol()], /A symbol cannot/],
    [new (class Order {})(), /An instance of Order/],
    [{ url: new URL('a:b') }, /An instance of URL/],
    [new (class Cache extends Map {})(), /An instance of Cache/],
    [new (class List extends Array {})(), /An instance of List/],
    [circular, /circular/],
    [vast, /more than 1000000 values/],
    [new Array(1e9), /more than 1000000 values/],
  ].map(([value, cause]) => [cause, () => value]),
)('refuses what would not arrive whole: %s', (cause, value) => {
  expect(() => encodeMessage(value())).toThrow(cause);
});

it.each([
  '{"$":"constructor"}',
  '{"$":"Buffer","v":1e9}',
  '{"$":"Ref","v":"a/user/b"}',
  `${'['.repeat(5000)}"$"${']'.repeat(5000)}`,
])('refuses text that it has not written %#', (text) =>
  expect(() => decodeMessage(text)).toThrow(/unknown kind|not text|nested/),
);
