import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseHead, usualHead } from '../../src/cluster/head.js';

const awkward = fc.constantFrom(...'"\\\n\0\x7fé😀', '\ud800', '","from":"x', '\\u0041');
const plain = fc.string({ unit: fc.constantFrom(...'/az09-_ %{}:,~') });
const text = fc.oneof(
  { arbitrary: plain, weight: 8 },
  { arbitrary: fc.tuple(plain, awkward).map((it) => it.join('')), weight: 1 },
);
const sometimes = (arbitrary, freq = 2) => fc.option(arbitrary, { nil: undefined, freq });
const letter = {
  from: sometimes(text),
  headers: sometimes(
    fc.oneof(fc.record({ traceparent: text }), fc.dictionary(fc.constantFrom('traceparent', 'baggage'), text)),
  ),
  receipt: fc.constantFrom(undefined, undefined, undefined, { timeout: 5 }),
};
const frames = fc.oneof(
  fc.record({ kind: fc.constant('tell'), to: text, ...letter }),
  fc.record({
    kind: fc.constantFrom('entity', 'entity', 'returned'),
    region: text,
    shard: fc.nat(),
    token: fc.maxSafeNat(),
    id: text,
    ...letter,
  }),
);

it('writes what JSON writes, in ASCII, or leaves the head to it', () => {
  const written = fc.sample(frames, { seed: 4, numRuns: 5000 }).filter((frame) => usualHead(frame) !== undefined);
  for (const frame of written) {
    expect(usualHead(frame)).toBe(JSON.stringify(frame));
    expect(usualHead(frame)).toMatch(/^[ -~]+$/);
  }
  expect(new Set(written.map(({ kind }) => kind))).toEqual(new Set(['tell', 'entity']));
});

it('reads what JSON reads, and refuses what it refuses', () => {
  const outcome = (parse, head) => {
    try {
      return parse(head);
    } catch (error) {
      return error.name;
    }
  };
  const damage = sometimes(fc.tuple(fc.nat(), fc.nat(1), fc.oneof(awkward, fc.constantFrom('', ...'0-.e ,}'))));
  fc.assert(
    fc.property(frames, damage, (frame, [place, cut, piece] = [0, 0, '']) => {
      const whole = JSON.stringify(frame);
      const at = place % (whole.length + 1);
      const head = whole.slice(0, at) + piece + whole.slice(at + cut);
      expect(outcome(parseHead, head)).toEqual(outcome(JSON.parse, head));
    }),
    { seed: 5, numRuns: 10_000 },
  );
});
