/** Hot path. What telemetry knows about one run of a handler, and which run the calling code belongs to. */
import type { Span } from '@opentelemetry/api';
import type { Sender } from '../../../probe/envelope.js';
import { EMPTY, type FlowContext, type RunningActor } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import type { MessageRecord } from '../../tracing/tail/message-record.js';
import type { ActorGauges } from './actor-gauges.js';
import type { Asker, AwaitedAsk } from './ask-cycles.js';

/** The last run that ended with nothing pointing to it. The next message takes it, and so allocates nothing. */
let spare: HandlerRun | undefined;

/**
 * One run of a message's handler, kept as the `state` of its envelope; or one run of a lifecycle hook. Where a context
 * holds it, it names the running actor also after an `await`.
 */
export class HandlerRun implements RunningActor, Asker<HandlerRun> {
  /** The message's type. Undefined for a hook. */
  type: string | undefined;
  beganAt = NaN;
  /** Times are passed on in these fields, because V8 boxes a fraction that is an argument. */
  endedAt = NaN;
  /** Whether it began before the actor was observed, so that `beganAt` is too late to give its duration. */
  foundRunning = false;
  context: FlowContext | StepContext = EMPTY;
  /** Whether a context, an ask or its actor's list may point to it, so that it must not be used again. */
  shared = false;
  /** Whether its handler has returned, and left its work to go on. It is `suspended` while its actor also lists it. */
  returned = false;
  suspended = false;
  failed = false;
  ended = false;
  /** Whether it has been reported for passing the processing-time threshold. */
  overdue = false;
  span: Span | undefined;
  /** Its message's time in the mailbox. */
  waited = NaN;
  /** In place of `span`, in a recorded trace. */
  record: MessageRecord | undefined;
  asks: Set<AwaitedAsk<HandlerRun>> | undefined;
  /** The ask whose message it handles, if another run waits for the reply. */
  serving: AwaitedAsk<HandlerRun> | undefined;
  /** Its neighbours among its actor's suspended runs. */
  older: HandlerRun | undefined;
  newer: HandlerRun | undefined;

  constructor(public monitor: ActorGauges) {}

  static take(monitor: ActorGauges): HandlerRun {
    const run = spare;
    if (run === undefined) return new HandlerRun(monitor);
    spare = undefined;
    run.monitor = monitor;
    return run;
  }

  get path(): string {
    return this.monitor.path;
  }

  get spanToWrite(): Span | undefined {
    return this.span ?? this.record?.toSpan();
  }

  /** Makes a run that was never `shared` the spare. It lets go of its actor and its flow, so that both can be collected. */
  recycle(): void {
    this.monitor = undefined!;
    this.context = EMPTY;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    spare = this;
  }
}

/** The run whose handler is on the stack. A synchronous handler in a quiet or recorded flow is found here, as no context holds it. */
export const onStack: { run: HandlerRun | undefined } = { run: undefined };

/** The run that the calling code belongs to. It may have ended, if the code is a timer that it left behind. */
export function callingRun({ actor }: FlowContext | StepContext): HandlerRun | undefined {
  if (actor instanceof HandlerRun) return actor;
  const { run } = onStack;
  return actor === undefined || (run?.context instanceof StepContext && run.context.actor === actor) ? run : undefined;
}

/** The actor whose code sent the message; failing that, the one that the message names as its sender. */
export function senderPath(sendingActor: string | undefined, sender: Sender | undefined): string | undefined {
  return (
    sendingActor ?? (typeof sender?.path === 'string' && !sender.path.startsWith('/temp/') ? sender.path : undefined)
  );
}
