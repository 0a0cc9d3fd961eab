/** Hot path: `receive` and `finished` allocate nothing for a synchronous message in an unsampled flow. */
import type { Context, Span } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { errorType } from '../../../diagnostics/outcome.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type {
  ActorProbe,
  Addressed,
  AskProbe,
  Carried,
  Directive,
  InvocationProbe,
  LifecyclePhase,
  SystemMessage,
} from '../../../probe/probe.js';
import { capture, current, runIn } from '../../context/active.js';
import { EMPTY, FlowContext } from '../../context/flow-context.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import type { Waiter } from '../capabilities/ask-cycles.js';
import { Ask } from '../capabilities/asks.js';
import { fireTimer, invoke, runHook, traceSystemMessage } from '../capabilities/lifecycle.js';
import { ActorGauges } from './actor-gauges.js';
import { onStack, Run } from './handler-run.js';
import type { Watched } from './watchdog.js';

const FOUND_RUNNING = new FlowContext();

/** Follows one actor's handlers. */
export class ActorMonitor extends ActorGauges implements ActorProbe, Watched, Waiter<ActorMonitor> {
  /** When the running handler began. `NaN` while none runs. */
  beganAt = NaN;
  waiting = false;
  run: Run | undefined;
  asks: Set<Ask> | undefined;

  #type = '';
  #context = EMPTY;
  #span: Span | undefined;
  #overdue = false;
  /** The ask whose message is being handled, if an actor made it. */
  #serving: Ask | undefined;

  get busy(): boolean {
    return this.mailboxSize > 1 || this.waiting || !Number.isNaN(this.beganAt);
  }

  /** The type of the message whose handler began last. */
  get runningType(): string {
    return this.#type;
  }

  receive<Subject, Result>(
    handler: (subject: Subject) => Result,
    subject: Subject,
    message: unknown,
    sender: Addressed | undefined,
    carried: Carried,
    sentAt: number,
    now: number,
  ): Result {
    this.beganAt = now;
    const { setup } = this.observer;
    const waited = now < sentAt ? 0 : now - sentAt;
    this.#type = setup.typeOf(message);
    this.set?.waiting.record(waited);
    const quiet = carried instanceof FlowContext && carried.quietUnder === setup.rules && now < carried.quietUntil;
    if (quiet) {
      this.#context = this.actor.asynchronous
        ? carried.forReceiver.inActor((this.run = new Run(this)))
        : carried.forReceiver;
    } else {
      this.#restore(message, sender, carried, waited);
    }
    if (sender !== undefined) (this.#serving = Ask.awaitedAt(sender))?.moveTo(this);
    const limit = this.plan.thresholds.mailboxTime;
    if (limit !== null && waited > limit)
      setup.events.threshold('mailbox-time', this, this.#context, this.#type, waited, limit);

    const outer = onStack.monitor;
    onStack.monitor = this;
    try {
      return runIn(this.#context, handler, subject);
    } finally {
      onStack.monitor = outer;
    }
  }

  suspended(): void {
    if (this.observer.detached) return;
    this.observer.watchdog.wakeAt(this.#deadline);
    this.beginWaiting();
  }

  /** Its age counts from now. Its duration is not known, so none is recorded. */
  foundRunning(message: unknown): void {
    this.beganAt = this.observer.clock.now();
    this.#type = this.observer.setup.typeOf(message);
    this.#context = FOUND_RUNNING;
    this.suspended();
  }

  get hasSpan(): boolean {
    return this.#span !== undefined;
  }

  describe(attributes: Record<string, string>): void {
    this.#span?.setAttributes(attributes);
  }

  failed(error: unknown): Carried {
    this.hookFailed(error);
    markFailed(this.#span, error);
    return this.#context;
  }

  finished(): number {
    const now = this.observer.clock.now();
    const { set } = this;
    if (set !== undefined) {
      set.processed.of(this.#type).value++;
      if (this.#context !== FOUND_RUNNING) set.processing.record(now - this.beganAt);
    }
    if (now > this.#deadline) this.#reportOverdue(now);
    if (this.run !== undefined || this.#span !== undefined || this.asks !== undefined || this.waiting)
      this.#leaveContext();
    if (this.#serving?.at === this) this.#serving.at = undefined;
    this.#serving = undefined;
    this.#context = EMPTY;
    this.#overdue = false;
    this.beganAt = NaN;
    return now;
  }

  patrol(now: number): number {
    if (now >= this.#deadline) this.#reportOverdue(now);
    return Number.isNaN(this.#deadline) ? Infinity : this.#deadline;
  }

  /** A message's second receive is a sibling of the first, unless the first began its flow or its trace. */
  stashed(carried: Carried): Carried {
    const origin = FlowContext.of(carried as Context | undefined);
    const { trace, forReceiver: travelling } = this.#context;
    return origin.sampled && origin.trace === trace ? carried : travelling.inActor(origin.actor);
  }

  unhandled(): void {
    this.set?.countUnhandled();
    this.#span?.setAttribute('actor.message.unhandled', true);
  }

  asked(message: unknown, path: string): AskProbe {
    return new Ask(this, message, path);
  }

  routed(duration: number, sender: Addressed | undefined, routee: ObservedActor | undefined): void {
    if (this.plan.router !== undefined) this.set?.recordRouting(duration);
    Ask.awaitedAt(sender)?.moveTo(this.observer.monitorOf(routee));
  }

  invoked(): InvocationProbe {
    return invoke(this);
  }

  timerSet(): Carried {
    return this.observer.setup.settings.tracing.scheduler.connectTraces ? capture() : undefined;
  }

  timerFired(carried: Carried, message: unknown, send: () => void): void {
    fireTimer(this, carried, message, send);
  }

  systemMessage(name: SystemMessage): void {
    if (this.observer.setup.settings.tracing.systemMessages && !this.observer.detached) traceSystemMessage(this, name);
  }

  lifecycle(phase: LifecyclePhase, carried: Carried, work: () => Promise<void> | undefined): Promise<void> | undefined {
    return runHook(this, phase, carried, work);
  }

  hookFailed(error: unknown): void {
    this.set?.countError(errorType(error));
  }

  supervised(error: unknown, directive: Directive): boolean {
    return !this.observer.detached && this.observer.setup.events.failure(this, error, directive, current());
  }

  restarted(): void {
    if (this.set !== undefined) this.set.restarts.value++;
  }

  override stopped(): void {
    if (this.watched) this.observer.watchdog.forget(this);
    super.stopped();
  }

  /** A handler or hook has returned a promise. From now on its open asks may hold up the actor. */
  beginWaiting(): void {
    this.waiting = true;
    if (!this.watched && !this.observer.detached) this.watch();
    if (this.asks !== undefined) for (const ask of this.asks) ask.checkForCycle();
  }

  endRun(): void {
    this.waiting = false;
    this.run = this.asks = undefined;
  }

  protected watch(): void {
    this.observer.watchdog.watch(this);
  }

  get #deadline(): number {
    return this.#overdue ? Infinity : this.beganAt + (this.plan.thresholds.processingTime ?? Infinity);
  }

  #restore(message: unknown, sender: Addressed | undefined, carried: Carried, waited: number): void {
    const { rules, spans } = this.observer.setup;
    const now = this.beganAt;
    try {
      const origin = FlowContext.of(carried as Context | undefined);
      const arrived = rules.limit(origin.forReceiver, now);
      let inner = arrived;
      if (arrived.trace?.sampled !== false) {
        inner = spans.message('receive', arrived, this, message, this.#type, senderPath(origin, sender), waited, now);
        if (inner.span !== arrived.span) this.#span = inner.span;
      }
      inner = inner.inFlow();
      rules.noteIfQuiet(inner, now);
      // The context names this actor wherever a later span, or code after an `await`, may need to know it.
      if (this.actor.asynchronous || inner.quietUnder !== rules) inner = inner.inActor((this.run = new Run(this)));
      this.#context = inner;
      if (inner.stopwatches !== undefined) for (const watch of inner.stopwatches.values()) watch.enter();
    } catch (error) {
      fault('tracing', "a message's context could not be restored", error);
    }
  }

  #leaveContext(): void {
    const context = this.#context;
    if (context.stopwatches !== undefined) for (const watch of context.stopwatches.values()) watch.leave();
    if (this.#span !== undefined) {
      endSpan(this.#span);
      context.releaseSpan();
      this.#span = undefined;
    }
    this.endRun();
  }

  #reportOverdue(now: number): void {
    const { observer, plan, beganAt } = this;
    this.#overdue = true;
    if (observer.detached) return;
    observer.setup.events.threshold(
      'processing-time',
      this,
      this.#context,
      this.#type,
      now - beganAt,
      plan.thresholds.processingTime!,
    );
  }
}

/** The actor whose code sent the message; failing that, the one that it names as its sender. */
function senderPath(origin: FlowContext, sender: Addressed | undefined): string | undefined {
  return (
    origin.actor?.path ??
    (typeof sender?.path === 'string' && !sender.path.startsWith('/temp/') ? sender.path : undefined)
  );
}
