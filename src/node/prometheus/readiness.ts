import { readingsOf } from '../../settings/patterns/spellings.js';
import type { Settings } from '../../settings/schema/schema.js';
import { runningObservers } from '../../telemetry/instrument/observer.js';

export type TelemetryPhase = 'starting' | 'running' | 'marked as not ready' | 'stopping';

const SYSTEM_PHASE_TEXTS = {
  empty: 'has no actor yet',
  starting: 'is starting',
  failed: 'has failed to start',
  stopping: 'is stopping',
};

/** Why the process should get no traffic. Empty if it is ready. No line names an actor, as anyone may read it. */
export function reasonsNotReady(
  telemetry: TelemetryPhase,
  { minSystems, maxMailboxSize, requiredActors }: Settings['readiness'],
): string[] {
  if (telemetry !== 'running') return [`Telemetry is ${telemetry}.`];
  const reasons = [...runningObservers].flatMap(({ system, watchdog }) => {
    if (system.phase === 'empty' && minSystems === 0) return [];
    if (system.phase !== 'running') return `The system ${system.name} ${SYSTEM_PHASE_TEXTS[system.phase]}.`;
    const { cluster } = system;
    if (
      cluster !== undefined &&
      !cluster.membershipView().members.some(({ name, status }) => name === cluster.node && status === 'up')
    )
      return `The system ${system.name} is not up in its cluster.`;
    if (maxMailboxSize === null || !watchdog.busyActors().some(({ actor }) => actor.mailboxSize > maxMailboxSize))
      return [];
    return `A mailbox in ${system.name} holds more than readiness.max-mailbox-size, which is ${maxMailboxSize}.`;
  });
  for (const [index, path] of requiredActors.entries()) {
    const paths = [path, ...readingsOf(path, 'actor')];
    if (![...runningObservers].some(({ system }) => paths.some((it) => system.actorAt(it)?.stopped === false)))
      reasons.push(`Actor ${index + 1} of readiness.required-actors is not running.`);
  }
  if (runningObservers.size >= minSystems) return reasons;
  return [
    ...reasons,
    `${runningObservers.size} instrumented systems are running, and readiness.min-systems is ${minSystems}.`,
  ];
}
