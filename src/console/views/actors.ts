/** The live actors. Nothing is kept about them: each answer is a walk through the system, in slices. */
import type { ObservedActor } from '../../probe/observed.js';
import { nextTurn } from '../../probe/real-timers.js';
import { showValue } from '../../settings/selection/explanation.js';
import { explainPath } from '../../telemetry/instrument/explain.js';
import { runningObservers, type SystemObserver } from '../../telemetry/instrument/observer.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import { Collection } from '../../telemetry/metrics/family.js';
import type { SeriesSet } from '../../telemetry/metrics/series/series-set.js';
import { shortened } from '../../telemetry/tracing/message-text.js';
import type { ActorDetail, ActorRow, Branch, Tree } from '../api.js';
import { tallies, Tally, typeTotals } from '../tally.js';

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
      if (++seen % ACTORS_IN_SLICE === 0) await nextTurn();
    }
  }
  return seen;
}

function rowOf(actor: ObservedActor, observer: SystemObserver): ActorRow {
  const { system, path, className, mailboxSize } = actor;
  const run = observer.monitorOf(actor)?.oldestHandler;
  const handling = run === undefined ? null : { type: shortened(run.type!), age: observer.clock.now() - run.beganAt };
  const mailbox = Number.isNaN(mailboxSize) ? null : mailboxSize;
  return { id: idOf(actor), system: system.name, path, className, mailbox, handling };
}

function busiest(system: string): ActorRow[] {
  const rows = observersOf(system).flatMap((observer) =>
    observer.watchdog.busyActors().map(({ actor }) => rowOf(actor, observer)),
  );
  return rows
    .sort((a, b) => (b.mailbox ?? 0) - (a.mailbox ?? 0) || (b.handling?.age ?? 0) - (a.handling?.age ?? 0))
    .slice(0, BUSIEST);
}

/** XState actors may share a path, so the page knows each actor by a number. */
const ids = new WeakMap<ObservedActor, number>();
let lastId = 0;

function idOf(actor: ObservedActor): number {
  if (!ids.has(actor)) ids.set(actor, ++lastId);
  return ids.get(actor)!;
}

/** `open` says how many children are wanted of each actor, by its id; 0 is the top. The way to `chosen` is shown too. */
export async function tree(system: string, open: ReadonlyMap<number, number>, chosen: string): Promise<Tree> {
  const lineage: ObservedActor[] = [];
  for (let actor = findActor(system, chosen)?.[0]; actor !== undefined; actor = actor.parent) lineage.push(actor);
  const branches = new Map([...open.keys()].map((id): [number, Branch] => [id, { rows: [], total: 0 }]));
  const shown = new Map<ObservedActor | undefined, Branch['rows'][number]>();
  const total = await walk(system, (actor, observer) => {
    const parentRow = shown.get(actor.parent);
    if (parentRow === undefined && actor.parent !== undefined) return;
    if (parentRow !== undefined) parentRow.children++;
    const id = parentRow?.id ?? 0;
    const branch = branches.get(id);
    if (branch === undefined || (++branch.total > open.get(id)! && !lineage.includes(actor))) return;
    const row = { ...rowOf(actor, observer), children: 0 };
    branch.rows.push(row);
    shown.set(actor, row);
  });
  return {
    total,
    branches: Object.fromEntries(branches),
    ancestors: lineage.slice(1).map(idOf),
    busiest: busiest(system),
  };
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
  const typeFigures = Object.fromEntries(
    typeTotals(collection).map(({ type, time, failures }) => [type, { time, failures }]),
  );
  return { name: path ?? group!, own: path !== undefined, figures, types, typeFigures };
}

function findActor(system: string, path: string): [ObservedActor, SystemObserver] | undefined {
  for (const observer of observersOf(system)) {
    const actor = observer.system.actorAt(path);
    if (actor !== undefined) return [actor, observer];
  }
  return undefined;
}

/** `id` tells apart actors that share the path. */
export async function actorDetail(system: string, path: string, id: number): Promise<ActorDetail | undefined> {
  let [actor, observer] = findActor(system, path) ?? [];
  if (actor !== undefined && id > 0 && idOf(actor) !== id)
    await walk(
      system,
      (other, its) => void (ids.get(other) === id && other.path === path && ([actor, observer] = [other, its])),
    );
  if (actor === undefined || observer === undefined) return undefined;
  const set = observer.monitorOf(actor)?.set;
  const { decisions } = explainPath(observer.system, path);
  return {
    ...rowOf(actor, observer),
    dispatcher: actor.dispatcherName,
    stash: actor.stashSize,
    restarts: actor.incarnation,
    set: set === undefined ? null : setDetail(set, observer.clock.now()),
    decisions: decisions.map((decision) => ({ ...decision, value: showValue(decision.value) })),
  };
}
