/** What the console shows of worker threads, and of the actors on them. */
import type { ObservedThread } from '../../probe/observed.js';
import { runningObservers } from '../../telemetry/instrument/observer.js';
import type { WorkerActor } from '../../telemetry/instrument/threads/protocol.js';
import { sharedNow, workerLinks, type WorkerLink } from '../../telemetry/instrument/threads/worker-link.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { Collection, Definition, Labels } from '../../telemetry/metrics/family.js';
import { vitals } from '../../telemetry/metrics/threads/thread-load.js';
import type { ActorDetail, Finding, RankedActor, RankedBy, ThreadRow } from '../api.js';
import { count, duration, MOST_OF_A_KIND } from '../wording.js';

/** Milliseconds that a thread gets to answer. */
const PATIENCE = 250;

/** The last answer of each thread, for as long as it is blocked. */
const lastActors = new WeakMap<WorkerLink, Map<string, WorkerActor[]>>();

function linksOf(system: string): WorkerLink[] {
  return [...workerLinks].filter(({ status }) => status?.systems.includes(system));
}

export function systemsOnThreads(): string[] {
  return [...workerLinks].flatMap(({ status }) => status?.systems ?? []);
}

/** Parents come first. */
export async function actorsOnThreads(system: string): Promise<WorkerActor[]> {
  const answers = linksOf(system).map(async (link) => {
    const last = lastActors.get(link) ?? new Map<string, WorkerActor[]>();
    const actors =
      ((await link.ask('actors', [system], PATIENCE)) as WorkerActor[] | undefined) ?? last.get(system) ?? [];
    lastActors.set(link, last.set(system, actors));
    return actors;
  });
  const actors = (await Promise.all(answers)).flat();
  // A pattern that matches only there has matched something too.
  for (const { setup } of runningObservers)
    if (setup.system.name === system) for (const actor of actors) setup.planner.see({ ...actor, telemetry: undefined });
  return actors;
}

export function busiestOnThreads(): WorkerActor[] {
  return [...workerLinks].flatMap(({ status }) => status?.busiest ?? []);
}

export async function decisionsOnThread({ system, path }: WorkerActor): Promise<ActorDetail['decisions']> {
  const link = linksOf(system).find((it) =>
    lastActors
      .get(it)
      ?.get(system)
      ?.some((actor) => actor.path === path),
  );
  return ((await link?.ask('decisions', [system, path], PATIENCE)) as ActorDetail['decisions'] | undefined) ?? [];
}

export async function rankedOnThreads(system: string, by: RankedBy): Promise<RankedActor[]> {
  const answers = await Promise.all(linksOf(system).map((link) => link.ask('ranking', [system, by], PATIENCE)));
  return answers.flatMap((rows) => (rows as RankedActor[] | undefined) ?? []);
}

/** `seconds` have passed since the `earlier` collection. */
export function threadRows(collection: Collection, earlier: Collection | undefined, seconds: number): ThreadRow[] {
  const read = (from: Collection | undefined, definition: Definition, labels: Labels): number | null =>
    (from?.families.get(definition)?.find((point) => point.labels === labels)?.value as number | undefined) ?? null;
  return (collection.families.get(BUILT_IN.threadBusy) ?? []).map(({ labels, value }) => {
    const before = read(earlier, BUILT_IN.threadBusy, labels);
    return {
      system: labels.actor_system!,
      thread: Number(labels.actor_thread),
      busy: before === null ? null : Math.min(1, ((value as number) - before) / seconds),
      heapBytes: read(collection, BUILT_IN.threadHeap, labels),
      restarts: read(collection, BUILT_IN.threadRestarts, labels) ?? 0,
    };
  });
}

function blockedThread(system: string, thread: ObservedThread, limit: number): Finding[] {
  const blocked = vitals.get(thread)?.blocked ?? 0;
  if (blocked <= limit) return [];
  const paths = thread.handling().slice(0, MOST_OF_A_KIND);
  const suspects = paths.length === 0 ? '' : ` In a handler there: ${paths.join(', ')}.`;
  return [
    {
      severity: 'critical',
      title: 'A thread is blocked',
      detail: `Thread ${thread.number} of ${system} has not answered for ${duration(blocked)}, and all its actors wait.${suspects}`,
      actor: paths.length === 1 ? { system, path: paths[0]! } : undefined,
    },
  ];
}

export function threadFindings(): Finding[] {
  const blocked = [...runningObservers].flatMap(({ system, setup }) =>
    (system.threads?.all ?? []).flatMap((it) =>
      blockedThread(system.name, it, setup.settings.thresholds.processingTime ?? Infinity),
    ),
  );
  const stuck = busiestOnThreads().flatMap(({ system, path, handling, mailboxSize }): Finding[] => {
    const age = sharedNow() - (handling?.since ?? NaN);
    if (handling === undefined || age <= handling.limit) return [];
    const detail = `${path} has been handling ${handling.type} for ${duration(age)}, with ${count(mailboxSize, 'message')} behind it.`;
    return [{ severity: 'critical', title: 'A handler is stuck', detail, actor: { system, path } }];
  });
  return [...blocked, ...stuck.slice(0, MOST_OF_A_KIND)];
}
