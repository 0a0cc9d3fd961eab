/**
 * Hot path. The cheapest way into a context that is entered only once, for Node.js 24 and later.
 *
 * There, `enterWith` makes a `Map` of all stores, called a frame, which costs more than all else that a recorded message
 * adds. An `AsyncResource` has a frame in a field, and makes it the active one while it runs a function. A handler starts
 * with no store but ours, so we put a much smaller object there, which answers as a map of one entry does. That is not
 * part of Node's API. So every way to use an `AsyncLocalStorage` is tried on it first, and `enterWith` is used unless all work.
 */
import { AsyncLocalStorage, AsyncResource, executionAsyncId } from 'node:async_hooks';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { detached } from '../../probe/async-context.js';

type Storage = AsyncLocalStorage<Context>;
type Scope = AsyncResource & Record<symbol, unknown>;

class OneStoreFrame {
  constructor(
    private storage: Storage | undefined,
    private readonly store: Context,
  ) {}

  has(storage: unknown): boolean {
    return storage === this.storage;
  }

  get(storage: unknown): Context | undefined {
    return storage === this.storage ? this.store : undefined;
  }

  disable(storage: unknown): void {
    if (storage === this.storage) this.storage = undefined;
  }

  /** Node.js copies a frame by iterating over it. */
  [Symbol.iterator](): Iterator<[Storage, Context]> {
    const entries: [Storage, Context][] = this.storage === undefined ? [] : [[this.storage, this.store]];
    return entries.values();
  }
}

function newScope(): Scope {
  return new AsyncResource('actorscope') as Scope;
}

function worksInFrame(ours: Storage): boolean {
  const other = new AsyncLocalStorage<number>();
  const shows = (value: number | undefined): boolean => ours.getStore() === ROOT_CONTEXT && other.getStore() === value;
  const snapshot = AsyncLocalStorage.snapshot();
  other.disable();
  const works =
    shows(undefined) &&
    other.run(1, () => shows(1) && snapshot(shows, undefined) && other.exit(shows, undefined)) &&
    snapshot(() => (other.enterWith(2), shows(2))) &&
    snapshot(() => ours.exit(() => ours.getStore() === undefined) && shows(undefined));
  return works && snapshot(() => (ours.disable(), ours.getStore() === undefined));
}

/** The field of an `AsyncResource` that holds its frame, if Node.js takes one of ours there. */
function findFrameField(): symbol | undefined {
  try {
    const storage: Storage = new AsyncLocalStorage();
    const scope = storage.run(ROOT_CONTEXT, newScope);
    const field = Object.getOwnPropertySymbols(scope).find(({ description }) => description === 'context_frame');
    if (field === undefined) return undefined;
    scope[field] = new OneStoreFrame(storage, ROOT_CONTEXT);
    return scope.runInAsyncScope(worksInFrame, undefined, storage) ? field : undefined;
  } catch {
    return undefined;
  }
}

/** Null until it has been looked for. */
let frameField: symbol | undefined | null = null;
let scope: Scope | undefined;
let scopeMadeIn = NaN;

function enter<Argument, Result>(
  storage: Storage,
  inner: Context,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  storage.enterWith(inner);
  return work(argument);
}

/** Only for a Node.js on which entering a store leaves nothing on the running resource. */
export function enterOnce<Argument, Result>(
  storage: Storage,
  inner: Context,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  // Some libraries keep state on the running resource. Handlers share ours only where they would share their caller's.
  if (executionAsyncId() !== scopeMadeIn) {
    if (frameField === null) frameField = detached(findFrameField);
    scopeMadeIn = executionAsyncId();
    scope = newScope();
  }
  const own = scope!;
  const field = frameField as symbol | undefined;
  if (field === undefined)
    return own.runInAsyncScope(enter<Argument, Result>, undefined, storage, inner, work, argument);
  own[field] = new OneStoreFrame(storage, inner);
  try {
    return own.runInAsyncScope(work, undefined, argument);
  } finally {
    own[field] = undefined;
  }
}
