/** Tells what keeps growing from what only goes up and down. */
import { runningObservers } from '../../telemetry/instrument/observer.js';
import type { Finding } from '../api.js';
import type { MailboxReadings } from '../history.js';
import { groupKey, splitKey } from '../tally.js';
import { count, MOST_OF_A_KIND, seconds } from '../wording.js';

const GROWTH = { readings: 6, least: 10 };

/** It grows if each third of the readings has a higher floor than the one before: a burst that drains does not. */
export function grows(sizes: number[], least: number): boolean {
  if (sizes.length < GROWTH.readings || sizes.at(-1)! - sizes[0]! < least) return false;
  const [early, middle, late] = [0, 1, 2].map((third) =>
    Math.min(...sizes.slice((sizes.length * third) / 3, (sizes.length * (third + 1)) / 3)),
  ) as [number, number, number];
  return early < middle && middle < late && sizes.at(-1)! >= Math.max(...sizes) * 0.9;
}

export function growingMailboxes(mailboxes: MailboxReadings): Finding[] {
  const busy = [...runningObservers].flatMap(({ watchdog }) => watchdog.busyActors());
  return [...mailboxes]
    .filter(([, readings]) =>
      grows(
        readings.map(({ size }) => size),
        GROWTH.least,
      ),
    )
    .sort(([, a], [, b]) => b.at(-1)!.size - a.at(-1)!.size)
    .slice(0, MOST_OF_A_KIND)
    .map(([key, readings]) => {
      const [first, last] = [readings[0]!, readings.at(-1)!];
      const [fullest] = busy
        .filter(({ set }) => set !== undefined && groupKey(set.labels) === key)
        .sort((a, b) => b.gaugedMailbox - a.gaugedMailbox);
      return {
        severity: 'critical',
        title: 'A mailbox keeps growing',
        detail:
          `${splitKey(key).group} has gone from ${first.size.toLocaleString('en')} to ` +
          `${count(last.size, 'waiting message')} in ${seconds(last.at - first.at)}.` +
          (fullest === undefined ? '' : ` The fullest is ${fullest.path}.`),
        actor: fullest && { system: fullest.actor.system.name, path: fullest.path },
      };
    });
}
