import { runningObservers } from '../../telemetry/instrument/observer.js';
import type { RankedActor, RankedBy } from '../api.js';

const MAX_ROWS = 20;

/** Joins the rankings of several threads. The main thread has the mailbox of a top-level actor on a worker. */
export function joinedRanking(rows: RankedActor[], by: RankedBy): RankedActor[] {
  const byPath = new Map<string, RankedActor>();
  for (const row of rows) {
    const { messages = 0, time = 0, mailbox = 0, outlier = false } = byPath.get(row.path) ?? {};
    const joined = {
      messages: messages + row.messages,
      time: time + row.time,
      mailbox: Math.max(mailbox, row.mailbox),
    };
    byPath.set(row.path, { ...row, ...joined, outlier: outlier || row.outlier });
  }
  return [...byPath.values()].sort((a, b) => b[by] - a[by]).slice(0, MAX_ROWS);
}

/** The busiest actors of about the last minute. Of a large group, it has those that stand out, and a few others. */
export function ranking(system: string, by: RankedBy): RankedActor[] {
  const observers = [...runningObservers].filter((observer) => observer.system.name === system);
  const store = observers.find(({ setup }) => setup.store !== undefined)?.setup.store;
  if (store === undefined) return [];
  const now = observers.at(-1)!.clock.now();
  for (const { watchdog } of observers) for (const monitor of watchdog.busyActors()) monitor.rankMailbox(now);
  const outliers = new Set(store.outliers().map(({ place }) => place));
  return [...store.rankings()]
    .flatMap(([ofGroup, { labels }]) =>
      ofGroup.read(now).places.map((place): RankedActor => {
        const { messages, time, mailbox } = place.window;
        const fullest = Math.max(mailbox, Math.sign(messages));
        return {
          path: place.path,
          group: labels.actor_group!,
          messages,
          time,
          mailbox: fullest,
          outlier: outliers.has(place),
        };
      }),
    )
    .sort((a, b) => b[by] - a[by])
    .slice(0, MAX_ROWS);
}
