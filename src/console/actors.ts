/** The live actors. Nothing is kept about them: each answer is a walk through the system, in slices. */
import { setImmediate } from 'node:timers/promises';
import { explain } from '../instrument/explain.js';
import type { SystemObserver } from '../instrument/observer.js';
import { runningObservers } from '../instrument/observers.js';
import { BUILT_IN } from '../metrics/built-in.js';
import { Collection } from '../metrics/family.js';
import type { SeriesSet } from '../metrics/series-set.js';
import { observed, type ObservedActor } from '../probe/observed.js';
import { showValue } from '../settings/explanation.js';
import { shortened } from '../tracing/message-text.js';
import type { ActorDetail, ActorRow, Branch, Tree } from './api.js';
import { tallies, Tally } from './tally.js';

const ACTORS_IN_SLICE = 10_000;
const MAX_MATCHES = 100;
const BUSIEST = 5;

function observersOf(system: string): SystemObserver[] {
  return [...runningObservers].filter((observer) => observer.system.name === system);
}

async function walk(system: string, visit: (actor: ObservedActor, observer: SystemObserver) => void): Promise<number> {
  let seen = 0;
  for (const observer of observersOf(system)) {
    for (const actor of observer.system.actors()) {
      if (!actor.stopped) visit(actor, observer);
      if (++seen % ACTORS_IN_SLICE === 0) await setImmediate();
    }
  }
  return seen;
}

function rowOf(actor: ObservedActor, observer: SystemObserver): ActorRow {
  const { system, path, className, mailboxSize } = actor;
  const monitor = observer.monitorOf(actor);
  const age = observer.clock.now() - (monitor?.beganAt ?? NaN);
  const handling = age >= 0 ? { type: shortened(monitor!.runningType), age } : null;
  return { system: system.name, path, className, mailbox: mailboxSize, handling };
}

function busiest(system: string): ActorRow[] {
  const rows = observersOf(system).flatMap((observer) =>
    observer.watchdog.busyActors().map(({ actor }) => rowOf(actor, observer)),
  );
  return rows
    .sort((a, b) => b.mailbox - a.mailbox || (b.handling?.age ?? 0) - (a.handling?.age ?? 0))
    .slice(0, BUSIEST);
}

/** `open` says how many children are wanted of each path. */
export async function tree(system: string, open: ReadonlyMap<string, number>): Promise<Tree> {
  const branches = new Map([...open.keys()].map((path): [string, Branch] => [path, { rows: [], total: 0 }]));
  const shown = new Map<ObservedActor | undefined, Branch['rows'][number]>();
  const total = await walk(system, (actor, observer) => {
    const parentRow = shown.get(actor.parent);
    if (parentRow === undefined && actor.parent !== undefined) return;
    if (parentRow !== undefined) parentRow.children++;
    const path = parentRow?.path ?? '';
    const branch = branches.get(path);
    if (branch === undefined || ++branch.total > open.get(path)!) return;
    const row = { ...rowOf(actor, observer), children: 0 };
    branch.rows.push(row);
    shown.set(actor, row);
  });
  return { total, branches: Object.fromEntries(branches), busiest: busiest(system) };
}

/** Finds text in the path, the class or the group, in any case. */
export async function search(system: string, text: string): Promise<Branch> {
  const pattern = new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i');
  const found: Branch = { rows: [], total: 0 };
  await walk(system, (actor, observer) => {
    const group = observer.monitorOf(actor)?.plan.group ?? '';
    if (!pattern.test(actor.path) && !pattern.test(actor.className) && !pattern.test(group)) return;
    if (++found.total <= MAX_MATCHES) found.rows.push({ ...rowOf(actor, observer), children: 0 });
  });
  return found;
}

function setDetail(set: SeriesSet, now: number): ActorDetail['set'] {
  const collection = new Collection();
  set.collect(collection, now, undefined);
  const { actor_path: path, actor_group: group } = set.labels;
  const types = (collection.families.get(BUILT_IN.processed) ?? [])
    .map(({ labels, value }): [string, number] => [labels.actor_message_type!, value as number])
    .sort((a, b) => b[1] - a[1]);
  const { figures } = tallies(collection, () => '').get('') ?? new Tally();
  return { name: path ?? group!, own: path !== undefined, figures, types };
}

export function findActor(system: string, path: string): [ObservedActor, SystemObserver] | undefined {
  for (const observer of observersOf(system)) {
    const actor = observer.system.actorAt(path);
    if (actor !== undefined) return [actor, observer];
  }
  return undefined;
}

export function actorDetail(system: string, path: string): ActorDetail | undefined {
  const [actor, observer] = findActor(system, path) ?? [];
  if (actor === undefined || observer === undefined) return undefined;
  const set = observer.monitorOf(actor)?.set;
  const { decisions } = explain({ [observed]: observer.system }, path);
  return {
    ...rowOf(actor, observer),
    dispatcher: actor.dispatcherName,
    stash: actor.stashSize,
    restarts: actor.incarnation,
    set: set === undefined ? null : setDetail(set, observer.clock.now()),
    decisions: decisions.map((decision) => ({ ...decision, value: showValue(decision.value) })),
  };
}
