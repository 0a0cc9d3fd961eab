/** Stages that are streams or iterables, but not Node's own classes. */
import { createInterface } from 'node:readline';
import { PassThrough, Readable, Stream } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { instrumentedPipeline, merge, operator } from 'actorscope/streams';
import copy from 'readable-stream';
import { expect, it } from 'vitest';
import { observedSystem } from '../../support/actors.js';
import { EVERYTHING, SINKS } from '../../support/stages.js';

const lines = (input = Readable.from(['a\nb\nc\n'])) => createInterface({ input });

async function measured(stages) {
  const { clock, metric } = observedSystem();
  const got = [];
  const all = Object.entries({ ...stages(clock), out: SINKS.node((element) => void got.push(element)) });
  const done = instrumentedPipeline({ name: 's', ...EVERYTHING }, ...all.map(([name, it]) => operator(name, it)));
  await clock.advance(1000).then(() => done);
  const each = (name) => all.map(([operator]) => metric(`stream_operator_${name}`, { operator }));
  return { got, elements: each('elements_total'), seconds: each('processing_duration_seconds_sum'), each };
}

it('counts the lines of a readline interface', async () => {
  expect(await measured(() => ({ in: lines() }))).toMatchObject({ got: ['a', 'b', 'c'], elements: [3, 3] });
});

it('merges readline interfaces, and closes one that is still open at the end', async () => {
  observedSystem();
  const endless = lines(new PassThrough());
  const got = await instrumentedPipeline({ name: 's' }, merge(lines(), endless), async (source) => {
    for await (const line of source) if (line === 'c') return line;
  });
  expect([got, endless.closed]).toEqual(['c', true]);
});

it('counts and times the streams of the readable-stream package', async () => {
  const { got, elements, seconds } = await measured((clock) => ({
    in: copy.Readable.from([1, 2, 3]),
    work: new copy.Transform({
      objectMode: true,
      transform: (n, _, done) => clock.sleep(20).then(() => done(null, n)),
    }),
  }));
  expect([got, elements, seconds]).toEqual([
    [1, 2, 3],
    [3, 3, 3],
    [0, expect.closeTo(0.06), 0],
  ]);
});

it('counts the elements of any other stream, and gives it no time that it cannot see', async () => {
  const { got, elements, each } = await measured((clock) => {
    const source = Object.assign(new Stream(), { readable: true });
    for (const n of [1, 2, 3]) clock.setTimeout(() => source.emit('data', n), n * 10);
    clock.setTimeout(() => source.emit('end'), 40);
    return { in: source };
  });
  expect([got, elements, each('processing_duration_seconds_count')]).toEqual([
    [1, 2, 3],
    [3, 3],
    [0, 3],
  ]);
});

it.each([
  ['a string', () => 'abc', (text) => typeof text],
  ['a Buffer', () => Buffer.from('abc'), (bytes) => Buffer.concat([bytes]).length],
  ['an array', () => [1, 2], (array) => [Object.keys(array), { ...array }, (array.length = 1), [...array]]],
  ['a frozen array', () => Object.freeze([1, 2]), (array) => Object.entries(array)],
])('gives a function %s that it can use as one', async (_, source, use) => {
  observedSystem();
  const sink = async (given) => use(given);
  expect(await instrumentedPipeline({ name: 's' }, source(), sink)).toEqual(await pipeline(source(), sink));
});
