/** What a pipeline is made of. */

interface StageOptions {
  signal: AbortSignal;
}

/** What Node's `pipeline` takes first. */
export type Source =
  | NodeJS.ReadableStream
  | Iterable<unknown>
  | AsyncIterable<unknown>
  | { readonly readable: AsyncIterable<unknown> }
  | PromiseLike<unknown>
  | ((options: StageOptions) => Iterable<unknown> | AsyncIterable<unknown>);

type Method = {
  call(source: AsyncIterable<unknown>, options: StageOptions): AsyncIterable<unknown> | PromiseLike<unknown>;
}['call'];

/**
 * A stage that is a function. The type is derived from a method, because TypeScript checks a method's parameters
 * bivariantly, so a function that takes a narrower type of element is accepted.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface StageFunction extends Method {}

/** What Node's `pipeline` takes after the source: a writable Node or Web stream, or a function of the elements. */
export type Stage =
  NodeJS.WritableStream | { getWriter(): unknown } | { readonly writable: { getWriter(): unknown } } | StageFunction;

/** A stage of a pipeline, with the name that it has in metrics and spans. */
export class NamedStage<Inner> {
  constructor(
    readonly name: string,
    readonly stage: Inner,
  ) {}
}

/** Names a source or stage of `instrumentedPipeline`, or of `merge`, in metrics and spans. */
export function operator<Inner extends Source | Stage>(name: string, stage: Inner): NamedStage<Inner> {
  if (typeof name !== 'string' || name === '') throw new TypeError('operator() takes a name and a stage.');
  return new NamedStage(name, stage instanceof NamedStage ? (stage as NamedStage<Inner>).stage : stage);
}

/** By default a stage has the name of its function or class. */
export function named(given: unknown, fallback: string): NamedStage<unknown> {
  if (given instanceof NamedStage) return given as NamedStage<unknown>;
  const name = typeof given === 'function' ? given.name : (given as object | null | undefined)?.constructor?.name;
  return new NamedStage(
    typeof name === 'string' && !['', 'Object', 'Array', 'String'].includes(name) ? name : fallback,
    given,
  );
}
