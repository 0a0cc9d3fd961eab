import type { Logger } from 'pino';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import { current } from '../context/active.js';
import { Loggers, standardLogger } from '../logging/loggers.js';
import type { AnyLogger } from '../logging/pino-internals.js';
import { addEvent } from '../tracing/ending.js';
import { spanText } from '../tracing/message-text.js';
import { observers } from './observer.js';
import { Placeholder } from './placeholder.js';

const loggers = new WeakMap<ObservedSystem, Loggers<ObservedActor>>();
const early = new WeakMap<Placeholder, Logger>();

function newLoggers(system: ObservedSystem, base: AnyLogger): Loggers<ObservedActor> {
  const created = new Loggers<ObservedActor>(base, (actor, level, message) => {
    const observer = observers.get(system);
    if (observer === undefined) return;
    if (actor !== undefined) observer.setOf(actor)?.countLogEvent(level);
    const { enabled, appendLogs } = observer.setup.settings.tracing;
    const { span } = current();
    if (!enabled || !appendLogs || span?.isRecording() !== true) return;
    const text = message();
    addEvent(span, 'log', { 'log.severity': level, ...(text !== undefined && { 'log.message': spanText(text) }) });
  });
  loggers.set(system, created);
  return created;
}

export function rebaseLoggers(system: ObservedSystem, base: AnyLogger | undefined): void {
  const existing = loggers.get(system);
  if (existing !== undefined) existing.rebase(base ?? standardLogger(1));
  else if (base !== undefined) newLoggers(system, base);
}

export function loggerOf(source: ObservedSystem | ObservedActor): Logger {
  if (source instanceof Placeholder) return earlyLogger(source);
  return source.kind === 'system' ? loggersOf(source).create(undefined) : loggersOf(source.system).create(source);
}

function loggersOf(system: ObservedSystem): Loggers<ObservedActor> {
  return loggers.get(system) ?? newLoggers(system, standardLogger(1));
}

function earlyLogger(placeholder: Placeholder): Logger {
  const logger = early.get(placeholder) ?? loggersOf(placeholder.system).create(placeholder);
  early.set(placeholder, logger);
  placeholder.moves.set('logger', (actor) => loggersOf(actor.system).adopt(logger, actor));
  return logger;
}
