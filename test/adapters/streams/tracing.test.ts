import { currentSpan, mdc, span, traceToken, withNewTrace } from 'actorscope';
import { neverSampler } from 'actorscope/node';
import { askSink, instrumentedPipeline, merge, operator } from 'actorscope/streams';
import { PassThrough, Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { actor, echo, fail, observedSystem } from '../../support/actors.js';
import { COMBINATIONS, counting, SINKS, SOURCES, STAGES } from '../../support/stages.js';

const traced = (...parts) => instrumentedPipeline({ name: 's', traceable: true }, ...parts);
const short = (lines) => lines.map((line) => line.replace('stream.operator: s.', ''));

it.each(COMBINATIONS)(
  'gives each element its own trace through full buffers, into an actor: %s, %s, %s',
  async (source, stage, sink) => {
    const { system, clock, spanTree } = observedSystem();
    const ref = system.spawn(actor('A'));
    const done = traced(
      operator('in', SOURCES[source](counting(12))),
      operator(
        'work',
        STAGES[stage](async (n) => (await clock.sleep(n % 3), span(`working on ${n}`, () => [n]))),
      ),
      operator(
        'out',
        SINKS[sink](async (n) => (await clock.sleep(10), ref.tell({ type: `N${n}` }))),
      ),
    );
    await clock.advance(1000).then(() => done);
    expect(short(spanTree())).toEqual(
      Array.from({ length: 12 }, (_, n) => [
        'in',
        '  work',
        `    working on ${n}`,
        '    out',
        `      actor.receive: A.N${n}`,
      ]).flat(),
    );
  },
);

it.each(Object.keys(STAGES))('gives the outputs of a %s stage to the element that it took last', async (stage) => {
  const { spanTree } = observedSystem();
  await traced(
    operator('in', [0, 2, 1]),
    operator(
      'repeat',
      STAGES[stage]((n) => Array(n).fill(n)),
    ),
    operator(
      'out',
      SINKS.function(() => {}),
    ),
  );
  expect(short(spanTree())).toEqual([
    'in',
    '  repeat',
    'in',
    '  repeat',
    '    out',
    '    out',
    'in',
    '  repeat',
    '    out',
  ]);
});

it("keeps work that a stage has left running in its own element's flow, sampled or not", async () => {
  const { clock } = observedSystem({}, { sampler: neverSampler() });
  const pairs = [];
  const done = traced(counting(3), async (source) => {
    for await (const n of source) {
      const token = traceToken();
      void clock.sleep(10 - n).then(() => pairs.push([token, traceToken()]));
    }
  });
  await clock.advance(100).then(() => done);
  expect([
    new Set(pairs.flat()).size,
    pairs.every(([before, after]) => before === after && before.length === 32),
  ]).toEqual([3, true]);
});

it("runs in its caller's trace, and leaves the caller's context alone", async () => {
  const { system, spanTree } = observedSystem();
  const ref = system.spawn(actor('A', echo));
  const after = await mdc.run({ user: 'u' }, () =>
    span('request', async (own) => {
      const running = traced(merge(operator('in', [1])), askSink(ref, { message: () => ({ type: mdc.get('user') }) }));
      return [currentSpan() === own, await running, currentSpan() === own];
    }),
  );
  expect([after, short(spanTree())]).toEqual([
    [true, undefined, true],
    ['request', '  in', '    merge', '      ask', '        actor.ask: A.u', '          actor.receive: A.u'],
  ]);
});

it.each([
  ['pushed', () => new Readable({ objectMode: true, read() {} }), 'push'],
  ['written', () => new PassThrough({ objectMode: true, highWaterMark: 1 }), 'write'],
])('keeps the flow of an element that is %s into the source', async (_, make, method) => {
  const { clock } = observedSystem();
  const source = make();
  const seen = [];
  const done = traced(
    source,
    SINKS.node((token) => (seen.push(token === traceToken()), clock.sleep(5))),
  );
  for (let n = 0; n < 30; n++) withNewTrace('request', () => source[method](`t${n}`), { token: `t${n}` });
  source[method === 'push' ? 'push' : 'end'](null);
  await clock.advance(1000).then(() => done);
  expect(seen).toEqual(Array(30).fill(true));
});

it('marks the span of the operator that fails, and makes no span unless asked to', async () => {
  const { system, clock, spans } = observedSystem();
  await instrumentedPipeline(
    { name: 'plain' },
    [1],
    SINKS.node(() => {}),
  );
  await expect(
    traced(
      [1],
      STAGES.node(fail()),
      SINKS.node(() => {}),
    ),
  ).rejects.toThrow('boom');
  expect(spans().map(({ name, failed }) => [name, failed])).toEqual([
    ['stream.operator: s.source', false],
    ['stream.operator: s.Transform', true],
  ]);
  const outcome = traced([1], askSink(system.spawn(actor('Silent')), { timeout: 50 })).catch((error) => [
    error.reason,
    clock.now(),
  ]);
  await clock.advance(100);
  expect(await outcome).toEqual(['timeout', 50]);
});
