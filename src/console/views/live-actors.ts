/** The actors of one system at one moment, whichever thread they are on. */
import type { ObservedActor } from '../../probe/observed.js';
import { nextTurn } from '../../probe/real-timers.js';
import { runningObservers, type SystemObserver } from '../../telemetry/instrument/observer.js';
import type { WorkerActor } from '../../telemetry/instrument/threads/protocol.js';
import { sharedNow } from '../../telemetry/instrument/threads/worker-link.js';
import { shortened } from '../../telemetry/tracing/message-text.js';
import type { ActorRow } from '../api.js';
import { actorsOnThreads, busiestOnThreads } from './threads.js';

const ACTORS_IN_SLICE = 10_000;

export type Shown = Pick<ObservedActor, 'path' | 'className' | 'mailboxSize'> & { readonly parent: Shown | undefined };

/** XState actors may share a path, so the page knows each actor by a number. */
const ids = new WeakMap<Shown, number>();
let lastId = 0;

export function idOf(actor: Shown): number {
  if (!ids.has(actor)) ids.set(actor, ++lastId);
  return ids.get(actor)!;
}

/** By system and path, the actors that only a worker has. They are the same objects next time, and so keep their ids. */
const earlier = new Map<string, Map<string, Shown>>();

export class LiveActors {
  readonly observers: SystemObserver[];
  /** What the workers have said, also of the actors that have a stand-in here. */
  readonly onThreads: Map<string, WorkerActor>;
  readonly #onlyThere = new Map<string, Shown>();

  private constructor(
    readonly system: string,
    onThreads: WorkerActor[],
  ) {
    this.observers = [...runningObservers].filter((observer) => observer.system.name === system);
    this.onThreads = new Map(onThreads.map((actor) => [actor.path, actor]));
    for (const { path, parentPath, className, mailboxSize } of onThreads) {
      if (this.find(path) !== undefined) continue;
      const parent = parentPath === undefined ? undefined : this.find(parentPath)?.[0];
      const known = earlier.get(system)?.get(path) ?? {};
      this.#onlyThere.set(path, Object.assign(known, { path, parent, className, mailboxSize }));
    }
    if (this.#onlyThere.size > 0) earlier.set(system, this.#onlyThere);
    else earlier.delete(system);
  }

  static async of(system: string): Promise<LiveActors> {
    return new LiveActors(system, await actorsOnThreads(system));
  }

  /** There is no observer for an actor that only a worker has. */
  find(path: string): [Shown, SystemObserver | undefined] | undefined {
    for (const observer of this.observers) {
      const actor = observer.system.actorAt(path);
      if (actor !== undefined) return [actor, observer];
    }
    return this.#onlyThere.has(path) ? [this.#onlyThere.get(path)!, undefined] : undefined;
  }

  /** Parents come first. Returns the number of actors. */
  async walk(visit: (actor: Shown, observer: SystemObserver | undefined) => void): Promise<number> {
    let seen = 0;
    for (const observer of this.observers) {
      for (const actor of observer.system.actors()) {
        if (!actor.stopped) visit(actor, observer);
        if (++seen % ACTORS_IN_SLICE === 0) await nextTurn();
      }
    }
    for (const actor of this.#onlyThere.values()) visit(actor, undefined);
    return seen + this.#onlyThere.size;
  }

  /** Those that have a handler running, or several messages waiting. */
  busy(): ActorRow[] {
    const here = this.observers.flatMap((it) => it.watchdog.busyActors().map(({ actor }) => this.rowOf(actor, it)));
    const there = busiestOnThreads().flatMap(({ system, path }) => {
      const found = system === this.system && !here.some((row) => row.path === path) ? this.find(path) : undefined;
      return found === undefined ? [] : this.rowOf(...found);
    });
    return [...here, ...there];
  }

  groupOf(actor: Shown, observer: SystemObserver | undefined): string {
    return observer?.monitorOf(actor as ObservedActor)?.plan.group ?? this.onThreads.get(actor.path)?.group ?? '';
  }

  rowOf(actor: Shown, observer: SystemObserver | undefined): ActorRow {
    const { path, className, mailboxSize } = actor;
    const run = observer?.monitorOf(actor as ObservedActor)?.oldestHandler;
    const there = this.onThreads.get(path)?.handling;
    const handling =
      (run && { type: shortened(run.type!), age: observer.clock.now() - run.beganAt }) ??
      (there && { type: there.type, age: sharedNow() - there.since });
    const mailbox = Number.isNaN(mailboxSize) ? null : mailboxSize;
    return { id: idOf(actor), system: this.system, path, className, mailbox, handling: handling ?? null };
  }
}
