import type { Logger } from 'pino';
import { current } from '../context/active.js';
import { Loggers, standardLogger } from '../logging/loggers.js';
import type { AnyLogger } from '../logging/pino-internals.js';
import type { ObservableActor, ObservableSystem, ObservedActor, ObservedSystem } from '../probe/observed.js';
import { addEvent } from '../tracing/ending.js';
import { shortened } from '../tracing/message-text.js';
import { observers, systemOrActorBehind } from './observers.js';

const loggers = new WeakMap<ObservedSystem, Loggers<ObservedActor>>();

function newLoggers(system: ObservedSystem, base: AnyLogger): Loggers<ObservedActor> {
  const created = new Loggers<ObservedActor>(base, (actor, level, message) => {
    const observer = observers.get(system);
    if (observer === undefined) return;
    if (actor !== undefined) observer.setOf(actor)?.countLogEvent(level);
    const { enabled, appendLogs } = observer.setup.settings.tracing;
    const { span } = current();
    if (!enabled || !appendLogs || span?.isRecording() !== true) return;
    addEvent(span, 'log', { 'log.severity': level, 'log.message': shortened(message() ?? '') });
  });
  loggers.set(system, created);
  return created;
}

export function rebaseLoggers(system: ObservedSystem, base: AnyLogger | undefined): void {
  const existing = loggers.get(system);
  if (existing !== undefined) existing.rebase(base ?? standardLogger(1));
  else if (base !== undefined) newLoggers(system, base);
}

/**
 * A pino logger whose lines have the flow's token, trace ids and MDC fields, and for an actor its `actor_path`.
 * It writes through the `logger` given to `instrument()`, also if that call comes later; else to standard output.
 */
export function loggerFor(source: ObservableSystem | ObservableActor): Logger {
  const found = systemOrActorBehind(source, 'loggerFor');
  const [system, actor] = found.kind === 'system' ? [found, undefined] : [found.system, found];
  return (loggers.get(system) ?? newLoggers(system, standardLogger(1))).create(actor);
}
