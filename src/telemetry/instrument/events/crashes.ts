/**
 * One log line for an exception that nothing has caught, if it comes from a flow. Node.js calls a monitor while the context
 * of the failed callback is still active, and a monitor has no say in how the process ends.
 */
import { fault } from '../../../diagnostics/faults.js';
import { errorType } from '../../../diagnostics/outcome.js';
import { heldBack, Throttle } from '../../../diagnostics/throttle.js';
import { performance } from '../../../probe/real-time.js';
import { current, runIn } from '../../context/active.js';
import { FlowContext } from '../../context/flow-context.js';
import { MAX_LAST_MESSAGES } from '../../context/flow.js';
import { contextThatThrew } from '../../context/thrown.js';
import { Loggers, standardLogger } from '../../logging/loggers.js';
import type { AnyLogger } from '../../logging/pino-internals.js';
import { writeOwnLine } from '../../logging/pino-levels.js';
import { ambientRules } from '../../tracing/ambient.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { shortened } from '../../tracing/message-text.js';
import { newSpan } from '../../tracing/rules.js';
import { lastRecordedMessages } from '../../tracing/tail/last-messages.js';
import { logError } from './loggable-error.js';

const MAX_TEXT_LENGTH = 256;

const watchers = new Set<{ readonly logger: AnyLogger | undefined }>();
/** An application may survive such exceptions, and then have many. */
const throttle = new Throttle(() => performance.now(), 10);

/** The span in whose context it was thrown has usually ended well. */
function addSpan(context: FlowContext, error: unknown): void {
  const rules = ambientRules();
  const span = newSpan(context, rules.start(context, 'actorscope.uncaught-exception', {}, rules.clock.now()));
  markFailed(span, error);
  endSpan(span);
}

function writeLine(error: unknown, origin: string): void {
  const context = FlowContext.of(contextThatThrew(error) ?? current());
  const { flow, actor, trace } = context;
  if (flow === undefined && actor === undefined) return;
  const messages = [...(flow?.lastMessages ?? []), ...lastRecordedMessages(trace)].slice(-MAX_LAST_MESSAGES);
  context.keep({ reason: 'failure', source: `uncaught ${errorType(error)}`, error });
  const held = throttle.pass(origin);
  if (held === undefined) return;
  if (context.sampled) addSpan(context, error);

  const type = actor?.type && shortened(actor.type, MAX_TEXT_LENGTH);
  const fields = {
    event: 'uncaught-exception',
    actor_message_type: type,
    last_steps: messages.map(({ path, type }) => `${path} ${shortened(type, MAX_TEXT_LENGTH)}`),
  };
  const text = [
    origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception',
    actor && ` from ${actor.path}`,
    type && ` on ${type}`,
    flow && ` in the flow ${flow.token}`,
    heldBack(held),
  ].join('');
  const base = [...watchers].findLast(({ logger }) => logger !== undefined)?.logger ?? standardLogger(2);
  const logger = new Loggers(base).create(actor);
  runIn(context, () => logError(error, (err) => writeOwnLine(logger, 'error', { ...fields, err }, text)), undefined);
}

/** An error that a monitor throws would change the exit code. */
function monitor(error: unknown, origin: string): void {
  try {
    writeLine(error, origin);
  } catch (cause) {
    fault('logging', 'an uncaught exception could not be logged', cause);
  }
}

/** The line goes to the last logger that has been given, or to standard error. Returns a function that undoes this. */
export function watchForCrashes(logger: AnyLogger | undefined): () => void {
  const watcher = { logger };
  if (watchers.size === 0) process.on('uncaughtExceptionMonitor', monitor);
  watchers.add(watcher);
  return () => {
    if (watchers.delete(watcher) && watchers.size === 0) process.off('uncaughtExceptionMonitor', monitor);
  };
}
