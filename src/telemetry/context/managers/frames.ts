/**
 * Hot path. The cheapest way into a context, for Node.js 24 and later.
 *
 * There, the async context is a `Map` of all stores, called a frame. `AsyncLocalStorage.run` copies it on the way in and
 * again on the way out, which costs more than all else that we add to a message. So we make a much smaller object the
 * active frame, which answers as the copy would. That is not part of Node's API. So every way to use an
 * `AsyncLocalStorage` is tried on it first, and it is not used unless all work.
 */
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { detached } from '../../../probe/async-context.js';

export type Storage = AsyncLocalStorage<Context>;

/** What Node.js asks of a frame. It copies one by iterating over it. */
interface Frame extends Iterable<[unknown, unknown]> {
  readonly size?: number;
  has(storage: unknown): boolean;
  get(storage: unknown): unknown;
}

/** The class of Node's frames. */
interface FrameClass {
  current(): Frame | undefined;
  set(frame: Frame | undefined): void;
}

/** Our store, on top of a frame that does not have it. */
class Overlay implements Frame {
  declare storage: Storage | undefined;
  declare readonly store: Context;
  declare rest: Frame | undefined;

  constructor(storage: Storage, store: Context, rest: Frame | undefined) {
    this.storage = storage;
    this.store = store;
    this.rest = rest;
  }

  has(storage: unknown): boolean {
    return storage === this.storage || this.rest?.has(storage) === true;
  }

  get(storage: unknown): unknown {
    return storage === this.storage ? this.store : this.rest?.get(storage);
  }

  /** The frame below is shared, so it is copied. */
  disable(storage: unknown): void {
    if (storage === this.storage) this.storage = undefined;
    else if (this.has(storage)) this.rest = new Map([...this.rest!].filter(([key]) => key !== storage));
  }

  [Symbol.iterator](): Iterator<[unknown, unknown]> {
    const entries = [...(this.rest ?? [])];
    if (this.storage !== undefined) entries.push([this.storage, this.store]);
    return entries.values();
  }
}

let frames: FrameClass;
/** Undefined until it has been tried. */
let usable: boolean | undefined;

/** Does what `storage.run` does. */
export function runInFrame<Argument, Result>(
  storage: Storage,
  inner: Context,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  const outer = frames.current();
  let rest = outer;
  if (outer instanceof Overlay && outer.storage === storage) {
    rest = outer.rest;
  } else if (outer?.has(storage) === true) {
    // The frame would keep the outer context alive for as long as anything that `work` leaves behind.
    if (outer.size !== 1) return storage.run(inner, work, argument);
    rest = undefined;
  }
  const own = new Overlay(storage, inner, rest);
  frames.set(own);
  try {
    return work(argument);
  } finally {
    // What `work` has done to other stores lasts.
    if (frames.current() === own && own.rest === rest) frames.set(outer);
    else storage.enterWith(outer?.get(storage) as Context);
  }
}

/** For work that starts with no store but ours, and leaves none behind. */
export function runInOwnFrame<Argument, Result>(
  storage: Storage,
  inner: Context,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  const outer = frames.current();
  frames.set(new Overlay(storage, inner, undefined));
  try {
    return work(argument);
  } finally {
    frames.set(outer);
  }
}

function worksInFrame(ours: Storage, other: AsyncLocalStorage<number>): boolean {
  const shows = (value: number | undefined): boolean => ours.getStore() === ROOT_CONTEXT && other.getStore() === value;
  const snapshot = AsyncLocalStorage.snapshot();
  return (
    shows(0) &&
    other.run(1, () => shows(1) && snapshot(shows, 0) && other.exit(shows, undefined)) &&
    snapshot(() => (other.enterWith(2), shows(2))) &&
    snapshot(() => ours.exit(() => ours.getStore() === undefined) && shows(0)) &&
    snapshot(() => (other.disable(), shows(undefined))) &&
    snapshot(() => (ours.disable(), ours.getStore() === undefined))
  );
}

function tryFrames(): boolean {
  const [ours, other] = [new AsyncLocalStorage<Context>(), new AsyncLocalStorage<number>()];
  try {
    // An `AsyncResource` has the frame in which it was made.
    const resource = other.run(0, () => new AsyncResource('actorscope')) as unknown as Record<symbol, object>;
    const field = Object.getOwnPropertySymbols(resource).find(({ description }) => description === 'context_frame');
    if (field === undefined || resource[field] === undefined) return false;
    frames = resource[field].constructor as unknown as FrameClass;
    return other.run(0, () => runInFrame(ours, ROOT_CONTEXT, () => worksInFrame(ours, other), undefined));
  } catch {
    return false;
  } finally {
    // Before Node.js 24, a storage that stays enabled slows every promise.
    for (const storage of [ours, other]) storage.disable();
  }
}

export function canUseFrames(): boolean {
  return (usable ??= detached(tryFrames));
}
