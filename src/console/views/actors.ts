/** The live actors. Nothing is kept about them: each answer is a walk through the system, in slices. */
import type { ObservedActor } from '../../probe/observed.js';
import { showValue } from '../../settings/selection/explanation.js';
import { explainPath } from '../../telemetry/instrument/explain.js';
import type { WorkerActor } from '../../telemetry/instrument/threads/protocol.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import { Collection, type Labels } from '../../telemetry/metrics/family.js';
import type { SeriesSet } from '../../telemetry/metrics/series/series-set.js';
import { threadSeries } from '../../telemetry/metrics/threads/thread-series.js';
import type { ActorDetail, Branch, Tree } from '../api.js';
import { tallies, Tally, typeTotals } from '../tally.js';
import { idOf, LiveActors, type Shown } from './live-actors.js';
import { decisionsOnThread } from './threads.js';

const MAX_MATCHES = 100;
const BUSIEST = 5;

/** `open` says how many children are wanted of each actor, by its id; 0 is the top. The way to `chosen` is shown too. */
export async function tree(system: string, open: ReadonlyMap<number, number>, chosen: string): Promise<Tree> {
  const live = await LiveActors.of(system);
  const lineage: Shown[] = [];
  for (let actor = live.find(chosen)?.[0]; actor !== undefined; actor = actor.parent) lineage.push(actor);
  const branches = new Map([...open.keys()].map((id): [number, Branch] => [id, { rows: [], total: 0 }]));
  const shown = new Map<Shown | undefined, Branch['rows'][number]>();
  const total = await live.walk((actor, observer) => {
    const parentRow = shown.get(actor.parent);
    if (parentRow === undefined && actor.parent !== undefined) return;
    if (parentRow !== undefined) parentRow.children++;
    const id = parentRow?.id ?? 0;
    const branch = branches.get(id);
    if (branch === undefined || (++branch.total > open.get(id)! && !lineage.includes(actor))) return;
    const row = { ...live.rowOf(actor, observer), children: 0 };
    branch.rows.push(row);
    shown.set(actor, row);
  });
  return {
    total,
    branches: Object.fromEntries(branches),
    ancestors: lineage.slice(1).map(idOf),
    busiest: live
      .busy()
      .sort((a, b) => (b.mailbox ?? 0) - (a.mailbox ?? 0) || (b.handling?.age ?? 0) - (a.handling?.age ?? 0))
      .slice(0, BUSIEST),
  };
}

/** Finds text in the path, the class or the group, in any case. */
export async function search(system: string, text: string): Promise<Branch> {
  const pattern = new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i');
  const found: Branch = { rows: [], total: 0 };
  const live = await LiveActors.of(system);
  await live.walk((actor, observer) => {
    const group = live.groupOf(actor, observer);
    if (!pattern.test(actor.path) && !pattern.test(actor.className) && !pattern.test(group)) return;
    if (++found.total <= MAX_MATCHES) found.rows.push({ ...live.rowOf(actor, observer), children: 0 });
  });
  return found;
}

const SET_LABELS = ['system', 'group', 'class', 'dispatcher', 'router', 'path'].map((name) => `actor_${name}`);

/** `set` is the main thread's, if it has one with these labels. */
function setDetail(ofSet: Labels, set: SeriesSet | undefined, now: number): ActorDetail['set'] {
  const collection = new Collection();
  set?.collect(collection, now, undefined);
  const wants = (labels: Labels): boolean => SET_LABELS.every((name) => labels[name] === ofSet[name]);
  Array.from(threadSeries.addTo(collection, { wants, complete: false }));
  const { actor_path: path, actor_group: group } = ofSet;
  const types = (collection.families.get(BUILT_IN.processed) ?? [])
    .map(({ labels, value }): [string, number] => [labels.actor_message_type!, value as number])
    .sort((a, b) => b[1] - a[1]);
  const { figures } = tallies(collection, () => '').get('') ?? new Tally();
  const typeFigures = Object.fromEntries(
    typeTotals(collection).map(({ type, time, failures }) => [type, { time, failures }]),
  );
  return { name: path ?? group!, own: path !== undefined, figures, types, typeFigures };
}

async function detailOnThread(live: LiveActors, actor: Shown, there: WorkerActor): Promise<ActorDetail> {
  const { labels } = there;
  const [observer] = live.observers;
  return {
    ...live.rowOf(actor, undefined),
    dispatcher: there.dispatcherName,
    stash: there.stashSize,
    restarts: there.incarnation,
    set:
      labels === undefined
        ? null
        : setDetail(labels, observer?.setup.store?.setWith(labels), observer?.clock.now() ?? 0),
    decisions: await decisionsOnThread(there),
  };
}

/** `id` tells apart actors that share the path. */
export async function actorDetail(system: string, path: string, id: number): Promise<ActorDetail | undefined> {
  const live = await LiveActors.of(system);
  let [shown, observer] = live.find(path) ?? [];
  if (shown !== undefined && id > 0 && idOf(shown) !== id)
    await live.walk(
      (other, its) => void (other.path === path && idOf(other) === id && ([shown, observer] = [other, its])),
    );
  if (shown === undefined) return undefined;
  const there = live.onThreads.get(shown.path);
  if (there?.kind === 'actor' || observer === undefined) return detailOnThread(live, shown, there!);
  const actor = shown as ObservedActor;
  const set = observer.monitorOf(actor)?.set;
  const { decisions } = explainPath(observer.system, path);
  return {
    ...live.rowOf(actor, observer),
    dispatcher: actor.dispatcherName,
    stash: actor.stashSize,
    restarts: actor.incarnation,
    set: set === undefined ? null : setDetail(set.labels, set, observer.clock.now()),
    decisions: decisions.map((decision) => ({ ...decision, value: showValue(decision.value) })),
  };
}
