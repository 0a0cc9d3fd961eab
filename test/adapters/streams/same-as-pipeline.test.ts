import { instrumentedPipeline, merge, operator } from 'actorscope/streams';
import { createServer } from 'node:http';
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { connect, createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { compose, PassThrough, Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { fail, observedSystem } from '../../support/actors.js';
import { folderWith, listening } from '../../support/processes.js';
import { COMBINATIONS, counting, EVERYTHING, SINKS, SOURCES, STAGES } from '../../support/stages.js';

describe.each(COMBINATIONS)('%s, %s, %s', (source, stage, sink) => {
  /** Runs it with and without us. `fault` is where element 3 fails. */
  async function both(fault) {
    const { clock, metric } = observedSystem();
    const stories = [];
    for (const run of [
      (options, ...parts) => pipeline(...parts, options),
      (options, ...parts) =>
        instrumentedPipeline(
          { name: 's', ...EVERYTHING, ...options },
          ...['in', 'work', 'out'].map((name, index) => operator(name, parts[index])),
        ),
    ]) {
      const story = { got: [], mostAhead: 0, closed: false };
      const controller = new AbortController();
      let produced = 0;
      const at = (place, n) => (n === 3 && fault === place ? fail(new RangeError(place))() : undefined);
      const parts = [
        SOURCES[source](
          counting(
            40,
            (n) => (at('in', n), produced++),
            () => (story.closed = true),
          ),
        ),
        STAGES[stage]((n) => (at('work', n), [n])),
        SINKS[sink](async (n) => {
          await clock.sleep(10);
          at('out', n);
          if (n === 3 && fault === 'signal') controller.abort();
          story.got.push(n);
          story.mostAhead = Math.max(story.mostAhead, produced - n);
        }),
      ];
      const keys = parts.map((part) => Reflect.ownKeys(part));
      run({ signal: controller.signal }, ...parts).then(
        () => (story.outcome = 'ok'),
        (error) => (story.outcome = `${error.name} ${error.message}`),
      );
      await clock.advance(1000);
      stories.push({
        ...story,
        destroyed: parts.map((part) => part.destroyed),
        added: parts.map((part, index) =>
          Reflect.ownKeys(part).filter((key) => typeof key === 'string' && !keys[index].includes(key)),
        ),
      });
    }
    return { plain: stories[0], ours: stories[1], metric };
  }

  it('keeps order, back-pressure and clean-up, and counts each element', async () => {
    const { plain, ours, metric } = await both();
    expect(ours).toEqual(plain);
    expect([ours.outcome, ours.got.length, ours.mostAhead < 20]).toEqual(['ok', 40, true]);
    for (const name of ['in', 'work', 'out']) {
      expect([
        metric('stream_operator_elements_total', { operator: name }),
        metric('stream_operator_processing_duration_seconds_count', { operator: name }),
      ]).toEqual([40, 40]);
    }
    expect([
      metric('stream_running'),
      metric('stream_operators_running'),
      metric('stream_errors_total'),
      metric('actorscope_errors_total'),
    ]).toEqual([0, 0, undefined, 0]);
  });

  it.each(['in', 'work', 'out', 'signal'])('fails as it does from %s, and names that', async (fault) => {
    const { plain, ours, metric } = await both(fault);
    // How far the elements before a failure have got depends on the order of microtasks.
    const { outcome, closed, destroyed, added } = plain;
    expect(ours).toMatchObject({ outcome, closed, destroyed, added });
    if (outcome === undefined || outcome === 'ok') return;
    expect([metric('stream_running'), metric('stream_errors_total')]).toEqual([0, 1]);
    expect(
      metric('stream_errors_total', { operator: fault === 'signal' || !outcome.endsWith(fault) ? '' : fault }),
    ).toBe(1);
  });
});

describe('takes what pipeline takes:', () => {
  const run = (...parts) => instrumentedPipeline({ name: 's', ...EVERYTHING }, ...parts);

  it.each([
    [Object.freeze(['a', Promise.resolve('b')])],
    ['ab'],
    [new Set(['a', 'b'])],
    [Promise.resolve('ab')],
    [() => Readable.from(['a', 'b'])],
  ])('the source %s', async (source) => {
    const { metric } = observedSystem();
    expect(await run(source, new PassThrough(), text)).toBe('ab');
    expect(metric('stream_operator_elements_total', { operator: 'PassThrough' })).toBeGreaterThan(0);
  });

  it('bytes, through zlib and a Web decoder', async () => {
    const { metric } = observedSystem();
    const lines = Array.from({ length: 5000 }, (_, n) => `línea ${n}\n`);
    expect(await run(lines, createGzip(), createGunzip(), new TextDecoderStream(), text)).toBe(lines.join(''));
    expect(metric('stream_operator_elements_total', { operator: 'Gzip' })).toBe(5000);
  });

  it('a function that uses its input as a stream, an array or an iterator', async () => {
    observedSystem();
    const bytes = Readable.from([Buffer.from('a')], { objectMode: false });
    expect(await run(bytes, (source) => source.setEncoding('utf8').map((it) => it.toUpperCase()), text)).toBe('A');
    expect(
      await run([1, 2], async (source) => [
        Array.isArray(source),
        source.length,
        [...source],
        source.map((n) => n * 2),
      ]),
    ).toEqual([true, 2, [1, 2], [2, 4]]);
    expect(await run(counting(3), async (source) => (await source.next()).value)).toBe(0);
  });

  it('files, lines, composed streams and Web compression', async () => {
    const { metric } = observedSystem();
    const content = Array.from({ length: 20_000 }, (_, n) => `line ${n}\n`).join('');
    const folder = folderWith({ in: content });
    const lines = (input) => createInterface({ input });
    const ended = compose(async function* (source) {
      for await (const line of source) yield `${line}\n`;
    });
    const stages = [
      operator('lines', lines),
      ended,
      new TextEncoderStream(),
      new CompressionStream('gzip'),
      compose(new PassThrough(), createGunzip()),
    ];
    await run(createReadStream(join(folder, 'in')), ...stages, createWriteStream(join(folder, 'out')));
    expect([
      readFileSync(join(folder, 'out'), 'utf8') === content,
      metric('stream_operator_elements_total', { operator: 'TextEncoderStream' }),
    ]).toEqual([true, 20_000]);
  });

  it('one socket as both source and sink', async () => {
    const { metric } = observedSystem();
    const upper = STAGES.node((chunk) => [String(chunk).toUpperCase()]);
    const port = await listening(createTcpServer({ allowHalfOpen: true }, (socket) => void run(socket, upper, socket)));
    expect(await text(connect(port, '127.0.0.1').end('hello'))).toBe('HELLO');
    expect(['Socket', 'Socket-2'].map((name) => metric('stream_operator_elements_total', { operator: name }))).toEqual([
      1, 1,
    ]);
  });

  it('an HTTP response', async () => {
    const { metric } = observedSystem();
    const port = await listening(
      createServer((request, response) => void run(request, operator('response', response))),
    );
    expect(await (await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: 'hello' })).text()).toBe('hello');
    expect(metric('stream_operator_elements_total', { operator: 'response' })).toBe(1);
  });

  it('a sink that others write to as well, with end: false, and one that writes in batches', async () => {
    const { metric, clock } = observedSystem();
    const got = [];
    const sink = new Writable({
      objectMode: true,
      writev: (chunks, done) => (got.push(...chunks.map(({ chunk }) => chunk)), clock.setTimeout(done, 10)),
    });
    const runs = ['a', 'b'].map((name) =>
      instrumentedPipeline({ name, end: false }, Readable.from(counting(5)()), sink),
    );
    sink.write('foreign');
    await Promise.all(runs);
    await clock.advance(100);
    expect([got.length, sink.writableEnded, Object.hasOwn(sink, 'write')]).toEqual([11, false, false]);
    const whole = instrumentedPipeline({ name: 'c' }, [1, 2, 3, 4], operator('batches', sink));
    await clock.advance(100).then(() => whole);
    expect([
      metric('stream_operator_elements_total', { operator: 'batches' }),
      metric('stream_operator_processing_duration_seconds_sum', { operator: 'batches' }),
    ]).toEqual([4, expect.closeTo(0.02)]);
  });
});

it.each([
  [() => instrumentedPipeline([1], text), 'options with a name first'],
  [() => instrumentedPipeline({ name: 's', flow: true }, [1], text), 'no option "flow"'],
  [() => instrumentedPipeline({ name: 's' }, [1], () => 3, text), 'Expected AsyncIterable'],
  [async () => merge([1], 2), 'merge() takes'],
])('refuses a mistake (%#)', async (run, cause) => {
  await expect(run()).rejects.toThrow(cause);
});

describe.each([
  ['pipeline', pipeline],
  ['instrumentedPipeline', (...parts) => instrumentedPipeline({ name: 's', ...EVERYTHING }, ...parts)],
])('merge, in %s,', (_, run) => {
  it('gives elements as they come, and asks each source for one at a time', async () => {
    const { clock } = observedSystem();
    const every = (ms, name) =>
      async function* () {
        for (const n of [1, 2, 3]) yield (await clock.sleep(ms), `${name}${n} `);
      };
    const result = run(merge(every(10, 'a'), SOURCES.node(every(24, 'b')), operator('list', ['c '])), text);
    await clock.advance(100);
    expect(await result).toBe('c a1 a2 b1 a3 b2 b3 ');
  });

  it('closes inputs that are silent, of every kind, also in a merge of merges', async () => {
    const cancelled = [];
    const web = (name) => new ReadableStream({ cancel: () => void cancelled.push(name) });
    const node = new PassThrough();
    const first = async (source) => {
      for await (const element of source) return element;
    };
    expect(
      await run(
        merge(
          web('given'),
          () => web('returned'),
          merge(() => node, [1]),
        ),
        first,
      ),
    ).toBe(1);
    await new Promise(setImmediate);
    expect([cancelled.sort(), node.destroyed]).toEqual([['given', 'returned'], true]);
  });

  it.each(['a source', 'the sink'])('closes every source when %s fails', async (culprit) => {
    const { clock } = observedSystem();
    let closed = false;
    const silent = new PassThrough();
    const failing = counting(9, (n) => clock.sleep(5).then(n === 1 && culprit === 'a source' ? fail() : undefined));
    const outcome = run(
      merge(
        silent,
        counting(
          1000,
          () => clock.sleep(1),
          () => (closed = true),
        ),
        failing,
      ),
      SINKS.function((n) => n === 20 && fail()()),
    ).catch((error) => error.message);
    await clock.advance(100);
    expect([await outcome, closed, silent.destroyed]).toEqual(['boom', true, true]);
  });
});
