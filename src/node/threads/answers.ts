/** On a worker, what the console shows of the actors here. */
import { ranking } from '../../console/views/ranking.js';
import type { ObservedActor } from '../../probe/observed.js';
import { showValue } from '../../settings/selection/explanation.js';
import { explainPath } from '../../telemetry/instrument/explain.js';
import { runningObservers, type SystemObserver } from '../../telemetry/instrument/observer.js';
import type { Question, WorkerActor } from '../../telemetry/instrument/threads/protocol.js';
import { sharedNow } from '../../telemetry/instrument/threads/worker-link.js';
import { shortened } from '../../telemetry/tracing/message-text.js';

/** The most actors of one thread that the console lists. */
const MAX_ACTORS = 10_000;
const BUSIEST = 5;

function described(actor: ObservedActor, observer: SystemObserver): WorkerActor {
  const { path, kind, className, dispatcherName, mailboxSize, stashSize, incarnation } = actor;
  const monitor = observer.monitorOf(actor);
  const run = monitor?.oldestHandler;
  return {
    ...{ path, kind, className, dispatcherName, mailboxSize, stashSize, incarnation },
    system: actor.system.name,
    parentPath: actor.parent?.path,
    group: monitor?.plan.group ?? '',
    labels: monitor?.set?.labels,
    handling: run && {
      type: shortened(run.type!),
      since: sharedNow() - (observer.clock.now() - run.beganAt),
      limit: monitor.plan.thresholds.processingTime ?? Infinity,
    },
  };
}

export function busiestActors(): WorkerActor[] {
  const busy = [...runningObservers].flatMap((observer) =>
    observer.watchdog.busyActors().map(({ actor }) => described(actor, observer)),
  );
  const oldest = busy.filter(({ handling }) => handling).sort((a, b) => a.handling!.since - b.handling!.since);
  const fullest = busy.sort((a, b) => b.mailboxSize - a.mailboxSize);
  return [...new Set([...oldest.slice(0, BUSIEST), ...fullest.slice(0, BUSIEST)])];
}

export function answerTo(question: Exclude<Question, 'status'>, [system = '', subject = '']: string[]): unknown {
  if (question === 'ranking') return ranking(system, subject as Parameters<typeof ranking>[1]);
  const observers = [...runningObservers].filter((observer) => observer.system.name === system);
  if (question === 'actors')
    return observers.flatMap((observer) =>
      [...observer.system.actors()].slice(0, MAX_ACTORS).map((actor) => described(actor, observer)),
    );
  const { decisions = [] } = observers.map((it) => explainPath(it.system, subject))[0] ?? {};
  return decisions.map((decision) => ({ ...decision, value: showValue(decision.value) }));
}
