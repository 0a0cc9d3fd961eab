import type { Logger } from 'pino';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import { current } from '../context/active.js';
import { Loggers, standardLogger } from '../logging/loggers.js';
import type { AnyLogger } from '../logging/pino-internals.js';
import { addEvent } from '../tracing/ending.js';
import { shortened } from '../tracing/message-text.js';
import { observers } from './observer.js';
import { systemOrActorBehind, type Observable } from './observers.js';
import { isStandIn, type StandIn } from './placeholder.js';

const loggers = new WeakMap<ObservedSystem, Loggers<ObservedActor>>();
const early = new WeakMap<StandIn, Logger>();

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
export function loggerFor(source: Observable): Logger {
  const found = systemOrActorBehind(source, 'loggerFor');
  if (isStandIn(found)) return earlyLogger(found);
  return found.kind === 'system' ? loggersOf(found).create(undefined) : loggersOf(found.system).create(found);
}

function loggersOf(system: ObservedSystem): Loggers<ObservedActor> {
  return loggers.get(system) ?? newLoggers(system, standardLogger(1));
}

function earlyLogger(standIn: StandIn): Logger {
  const logger = early.get(standIn) ?? loggersOf(standIn.system).create(standIn);
  early.set(standIn, logger);
  standIn.moves.set('logger', (actor) => loggersOf(actor.system).adopt(logger, actor));
  return logger;
}
