import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseHead, usualHead } from '../../../src/actors/cluster/remoting/head.js';
import { Transport } from '../../../src/actors/cluster/remoting/transport.js';
import { readBatch } from '../../../src/actors/cluster/remoting/wire.js';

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

/** What a transport hands to the NATS client for these frames, each with its place as its body. */
function published(sent, limit) {
  const batches = [];
  const client = { info: { max_payload: limit }, publish: (_, bytes) => batches.push(bytes) };
  const transport = new Transport(client, { cluster: 'app', name: 'a' });
  sent.forEach((frame, place) => transport.send('b', frame, Buffer.from(String(place))));
  transport.flush();
  return batches;
}

function read(batches) {
  const found = [];
  for (const bytes of batches)
    readBatch(
      bytes,
      (_, frame, body) => found.push([frame, Number(body)]),
      (reason) => found.push(reason),
    );
  return found;
}

it('gives each frame its own head, however little it differs from the one before', () => {
  const values = {
    kind: ['tell', 'entity', 'returned'],
    to: ['/user/a', '/user/b'],
    region: ['r', 's'],
    shard: [0, 1],
    token: [1, 2],
    id: ['x', 'é'],
    from: [undefined, 'a/user/c', 'a/user/d'],
    receipt: [undefined, { timeout: 1 }, { timeout: 2 }],
    headers: [undefined, { traceparent: 'p' }, { traceparent: 'q' }, { traceparent: 'p', baggage: 'k=1' }],
  };
  const changes = Object.entries(values).flatMap(([name, some]) => some.map((value) => ({ [name]: value })));
  const steps = fc.array(fc.constantFrom({}, ...changes), { minLength: 20, maxLength: 60 });
  fc.assert(
    fc.property(steps, fc.integer({ min: 400, max: 2000 }), (changed, limit) => {
      const state = Object.fromEntries(Object.entries(values).map(([name, [first]]) => [name, first]));
      const sent = changed.map((change) => {
        const { to, region, shard, token, id, ...common } = Object.assign(state, change);
        return common.kind === 'tell' ? { ...common, to } : { ...common, region, shard, token, id };
      });
      const batches = published(sent, limit);
      expect(read(batches)).toEqual(sent.map((frame, place) => [frame, place]));
      expect(Math.max(...batches.map(({ length }) => length))).toBeLessThanOrEqual(limit);
    }),
    { seed: 6, numRuns: 500 },
  );
});

it('writes a repeated head once, and refuses its repeats with it', () => {
  const [bytes] = published([...'abbbc'].map((name) => ({ kind: 'tell', to: `/user/${name}`, headers: { k: 'v' } })));
  expect(String(bytes).match(/user\/./g)).toEqual(['user/a', 'user/b', 'user/c']);
  bytes.write('"', bytes.indexOf('user/b'));
  expect(read([bytes]).map((found) => found[0].to ?? found)).toEqual([
    '/user/a',
    'malformed',
    'malformed',
    'malformed',
    '/user/c',
  ]);
});
