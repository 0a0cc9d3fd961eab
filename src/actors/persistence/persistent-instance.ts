/** Ties an instance's methods to its journal: recovery comes before them, and none counts as done while its write is open. */
import { show } from '../../diagnostics/show.js';
import { observed } from '../../probe/observed.js';
import type { Actor, ActorCell, Cell, InstanceHooks } from '../runtime/extension.js';
import { encodedEvents, EventLog, type Stateful } from './event-log.js';
import { journals } from './journal-access.js';

/** An index entry in PostgreSQL has up to 2,704 bytes. */
const MAX_ID_LENGTH = 512;

type Method = (...parameters: unknown[]) => void | PromiseLike<void>;
type Instance = Actor & Stateful & { readonly persistenceId: unknown };

export class PersistentInstance implements InstanceHooks {
  #log: EventLog | undefined;
  #phase: 'new' | 'recovering' | 'recovered' = 'new';
  /** How many of the instance's handlers and hooks are running. One hook may call another. */
  #running = 0;
  /** The last write, until it has settled. */
  #writing: Promise<void> | undefined;
  #failure: { readonly error: unknown; readonly write: Promise<void> } | undefined;

  constructor(private readonly actor: Instance) {}

  get stateIsStale(): boolean {
    return this.#failure !== undefined;
  }

  constructed(): void {
    const { actor } = this;
    const { persistenceId: id } = actor;
    const cell = actor.context[observed] as Cell;
    const journal = journals.get(cell.system);
    if (journal === undefined)
      throw new Error(
        `${cell.className} needs a journal. Await startPersistence(system) before its spawn, and do not spawn it on a worker thread.`,
      );
    if (typeof id !== 'string' || id === '' || id.length > MAX_ID_LENGTH || !id.isWellFormed() || id.includes('\0'))
      throw new TypeError(
        `The persistenceId of ${cell.className} must be a text of length 1 to ${MAX_ID_LENGTH}, with no NUL or lone surrogate, not ${show(id)}.`,
      );
    if (typeof actor.apply !== 'function') throw new TypeError(`${cell.className} has no apply() method.`);
    if (typeof actor.snapshot !== typeof actor.restore)
      throw new TypeError(`${cell.className} must have both snapshot() and restore(), or neither.`);
    this.#log = new EventLog(journal, cell, actor, id);

    // The methods are replaced on the instance, so that a subclass can override them without calling `super`.
    const methods = actor as unknown as Record<string, Method>;
    for (const name of ['receive', 'preStart', 'postRestart', 'preRestart', 'postStop']) {
      const own = methods[name]!.bind(actor);
      const starts = name === 'preStart' || name === 'postRestart';
      const value: Method = (...parameters) => {
        if (this.#phase === 'recovered') return this.#run(own, parameters);
        // An instance without its state has not started, and so has nothing to end.
        return starts && this.#phase === 'new' ? this.#recoverBefore(own, parameters) : undefined;
      };
      Object.defineProperty(actor, name, { value, configurable: true, writable: true });
    }
  }

  /** A wrong call throws. A rejection would end the process where the caller does not await it. */
  persist(events: readonly unknown[]): Promise<void> {
    if (this.#failure !== undefined) return this.#failure.write;
    // The handler of an instance that has been given up after `stopTimeout` may still be running.
    if (
      this.#running === 0 ||
      this.#log!.inState ||
      (this.actor.context[observed] as ActorCell).instance !== this.actor
    )
      throw new Error(
        'persist() can be called only while receive() or a hook of a living actor runs: not from the constructor, from apply(), or later.',
      );
    if (events.length === 0) return Promise.resolve();
    const written = this.#log!.append(encodedEvents(events), this.#writing);
    this.#writing = written;
    const settled = (): void => void (this.#writing === written && (this.#writing = undefined));
    // The method that is running fails with the error, also if it does not await the write, or catches.
    written.then(settled, (error: unknown) => ((this.#failure ??= { error, write: written }), settled()));
    return written;
  }

  async #recoverBefore(hook: Method, parameters: unknown[]): Promise<void> {
    this.#phase = 'recovering';
    if (!(await this.#log!.recover())) return;
    this.#phase = 'recovered';
    await this.#run(hook, parameters);
  }

  #run(method: Method, parameters: unknown[]): void | Promise<void> {
    const wasStale = this.stateIsStale;
    let result: ReturnType<Method>;
    this.#running++;
    try {
      result = method(...parameters);
    } catch (error) {
      if (this.#writing !== undefined) return this.#finish(Promise.reject(error as Error), wasStale);
      this.#running--;
      throw error;
    }
    if (result !== undefined || this.#writing !== undefined) return this.#finish(result, wasStale);
    this.#running--;
  }

  async #finish(result: ReturnType<Method>, wasStale: boolean): Promise<void> {
    try {
      await result;
    } finally {
      while (this.#writing !== undefined) await this.#writing.catch(() => {});
      this.#running--;
    }
    if (this.#failure !== undefined && !wasStale) throw this.#failure.error;
  }
}
