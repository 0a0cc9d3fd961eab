/** Every kind of stage, from one description. `work` may be async, and returns an element's outputs. */
import { Readable, Transform, Writable } from 'node:stream';

const called = (work, element, then, done) => {
  try {
    const outputs = work(element);
    if (outputs instanceof Promise) outputs.then((later) => then(later), done);
    else then(outputs);
  } catch (error) {
    done(error);
  }
};

export const SOURCES = {
  iterable: (generate) => generate(),
  function: (generate) => generate,
  node: (generate) => Readable.from(generate(), { highWaterMark: 2 }),
  web(generate) {
    const iterator = generate();
    const pull = (controller) =>
      iterator.next().then(({ done, value }) => (done ? controller.close() : controller.enqueue(value)));
    return new ReadableStream({ pull, cancel: () => void iterator.return() }, { highWaterMark: 0 });
  },
};

export const STAGES = {
  function: (work) =>
    async function* (source) {
      for await (const element of source) yield* await work(element);
    },
  node: (work) =>
    new Transform({
      objectMode: true,
      highWaterMark: 3,
      transform(element, _, done) {
        called(work, element, (outputs) => (outputs.forEach((output) => this.push(output)), done()), done);
      },
    }),
  web: (work) =>
    new TransformStream(
      {
        transform: async (element, controller) => (await work(element)).forEach((output) => controller.enqueue(output)),
      },
      { highWaterMark: 3 },
      { highWaterMark: 2 },
    ),
};

export const SINKS = {
  function: (work) => async (source) => {
    for await (const element of source) await work(element);
  },
  node: (work) =>
    new Writable({
      objectMode: true,
      highWaterMark: 3,
      write: (element, _, done) => called(work, element, () => done(), done),
    }),
  web: (work) => new WritableStream({ write: async (element) => void (await work(element)) }, { highWaterMark: 3 }),
};

/** Counts up from 0, calling `before` for each. */
export function counting(count, before = () => {}, closed = () => {}) {
  return async function* () {
    try {
      for (let n = 0; n < count; n++) yield (await before(n), n);
    } finally {
      closed();
    }
  };
}

export const COMBINATIONS = Object.keys(SOURCES).flatMap((source) =>
  Object.keys(STAGES).flatMap((stage) => Object.keys(SINKS).map((sink) => [source, stage, sink])),
);
export const EVERYTHING = {
  flows: true,
  demand: true,
  latency: true,
  connections: true,
  boundaries: true,
  traceable: true,
};
