import { Queue } from './queue.js';
import { isIterable, isNodeStream, isWebPair } from './stage-kinds.js';
import { named, NamedStage, type Source } from './stages.js';

type Merged = (options: { signal: AbortSignal }) => AsyncIterable<unknown>;
type Arrival = { input: number; step: IteratorResult<unknown> } | { error: unknown };

/** Tells an instrumented pipeline what happens at each input of a merge. */
export interface MergeListener {
  asking(input: number): void;
  arrived(input: number, element: unknown): void;
  /** The merge has nothing to give until the next arrival. */
  waiting(): void;
  taking(input: number): void;
}

export const inputsOf = new WeakMap<object, NamedStage<unknown>[]>();

/**
 * Gives a Web stream an iterator whose `return` cancels the stream at once. The stream's own iterator would first wait
 * for the pending read, which may never end.
 */
function cancellable(source: unknown): unknown {
  if (typeof source === 'function')
    return (options: { signal: AbortSignal }) => cancellable((source as Merged)(options));
  const stream = isWebPair(source) ? source.readable : source;
  if (!(stream instanceof ReadableStream)) return source;
  return {
    [Symbol.asyncIterator](): AsyncIterator<unknown> {
      const reader = stream.getReader();
      return {
        next: () => reader.read() as Promise<IteratorResult<unknown>>,
        return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
      };
    },
  };
}

function iteratorOf(source: unknown): AsyncIterator<unknown> {
  const iterable = source as AsyncIterable<unknown>;
  if (typeof iterable[Symbol.asyncIterator] === 'function') return iterable[Symbol.asyncIterator]();
  return (async function* () {
    for await (const element of iterable) yield element;
  })();
}

/** Destroys a stream, or closes one that has no `destroy`, such as a readline interface. */
function release(stream: { destroy?(): unknown; close?(): unknown }): void {
  if (typeof stream.destroy === 'function') stream.destroy();
  else stream.close?.();
}

/** Asks each input for one element at a time, and yields the elements in the order in which they arrive. */
export function merged(
  given: readonly unknown[],
  signal: AbortSignal,
  listener?: MergeListener,
): AsyncIterable<unknown> {
  const sources = given.map((source) => (typeof source === 'function' ? (source as Merged)({ signal }) : source));
  const inputs = sources.map(iteratorOf);
  const arrivals = new Queue<Arrival>();
  let wake = (): void => {};
  const arrive = (arrival: Arrival): void => (arrivals.push(arrival), wake());
  const ask = (input: number): void => {
    listener?.asking(input);
    inputs[input]!.next().then(
      (step) => (step.done === true || listener?.arrived(input, step.value), arrive({ input, step })),
      (error: unknown) => arrive({ error }),
    );
  };
  // `return()` is not awaited, because an input that is waiting for its next element would delay the end.
  const close = (): void => {
    for (const input of inputs) Promise.resolve(input.return?.()).catch(() => {});
    for (const source of sources) if (isNodeStream(source)) release(source);
  };
  for (const source of sources) if (isNodeStream(source)) source.on('error', (error) => arrive({ error }));
  signal.addEventListener('abort', () => (arrive({ error: signal.reason }), close()), { once: true });

  return (async function* () {
    try {
      for (const input of inputs.keys()) ask(input);
      for (let open = inputs.length; open > 0;) {
        const arrival = arrivals.shift();
        if (arrival === undefined) {
          listener?.waiting();
          await new Promise<void>((resolve) => (wake = resolve));
        } else if ('error' in arrival) {
          throw arrival.error;
        } else if (arrival.step.done === true) {
          open--;
        } else {
          listener?.taking(arrival.input);
          yield arrival.step.value;
          ask(arrival.input);
        }
      }
    } finally {
      close();
    }
  })();
}

/**
 * A source that yields the elements of several sources as they arrive, keeping the order within each source. It ends
 * when all sources have ended. If a source fails or the pipeline ends, the remaining sources are closed.
 */
export function merge(...sources: (Source | NamedStage<Source>)[]): Merged {
  const inputs = sources.map((source, index) => {
    const { name, stage } = named(source, `source-${index + 1}`);
    return new NamedStage(name, typeof stage === 'function' && inputsOf.has(stage) ? stage : cancellable(stage));
  });
  if (!inputs.every(({ stage }) => typeof stage === 'function' || isIterable(stage))) {
    throw new TypeError('merge() takes readable streams, iterables, and functions that return one.');
  }
  const merge: Merged = ({ signal }) =>
    merged(
      inputs.map(({ stage }) => stage),
      signal,
    );
  inputsOf.set(merge, inputs);
  return merge;
}
