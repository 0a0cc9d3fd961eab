import { printError } from '../../diagnostics/faults.js';
import { show } from '../../diagnostics/show.js';
import { heldBack, Throttle } from '../../diagnostics/throttle.js';
import { detached, scheduleDetached, SenderContext, unwrapped } from '../../probe/async-context.js';
import type { Directive } from '../../probe/capabilities/supervision.js';
import { realClock, type Cancellable, type Clock } from '../../probe/clock.js';
import type { Carried } from '../../probe/envelope.js';
import type { ObservedReminders, ObservedSystem } from '../../probe/observed.js';
import type { DeadLetterReason, SystemProbe } from '../../probe/probe.js';
import type { ActorRef } from './actor-ref.js';
import type { ActorSystem, ActorSystemOptions } from './actor-system.js';
import type { Actor } from './actor.js';
import { ActorCell } from './cells/actor-cell.js';
import type { Cell } from './cells/cell.js';
import { Guardian } from './cells/guardian.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import { retire, Scheduler } from './dispatch/scheduler.js';
import { EventStream, type Failure } from './events.js';
import type { JoinedCluster, StartedThreads } from './extension.js';
import { refuseAsk, TempRef } from './messages/ask.js';
import { OpenAsks } from './messages/open-asks.js';
import { RouterCell, type RouteeMaker } from './routers/router-cell.js';
import { checkRouter, checkSpawn, type RouterOptions, type SpawnOptions } from './spawn-options.js';
import { StartUp } from './start-up.js';
import { Drain, type StopOptions } from './stopping/drain.js';
import { withDescendants } from './stopping/idle.js';
import { stoppedWithoutCaller } from './stopping/own-stop.js';

const DEFAULT_BATCH_SIZE = 32;
const DEFAULT_STOP_TIMEOUT = 30_000;
/** The most failures that are printed in ten seconds, for each class of actor and directive. */
const FAILURE_BURST = 10;

/** The inside of an `ActorSystem`: what its cells share. */
export class Kernel implements ObservedSystem {
  readonly kind = 'system';
  /** Whether the system has `asyncContext: 'sender'`. If so, a message's `carried` is wrapped in a `SenderContext`. */
  readonly keepsSenderContext: boolean;
  readonly namedByClasses = true;
  readonly clock: Clock;
  readonly stopTimeout: number;
  readonly scheduler: Scheduler;
  readonly events = new EventStream();
  readonly user: Guardian = new Guardian(this, '/user');
  /** The parent of the library's own actors. */
  readonly own: Guardian = new Guardian(this, '/system');
  readonly noSender: ActorRef = new TempRef('/temp/no-sender', this, 'no-sender');
  readonly startUp = new StartUp();
  readonly aliases = new Map<string, Cell>();
  readonly asks = new OpenAsks();
  /** Tasks that `terminate` awaits before it stops the actors, the last added first. They must not reject. */
  readonly beforeTermination = new Set<(drain: Drain) => Promise<void>>();
  /** Tasks that `terminate` awaits after the actors have stopped, in the order added. They must not reject. */
  readonly afterActors = new Set<() => Promise<void>>();
  cluster: JoinedCluster | undefined;
  reminders: ObservedReminders | undefined;
  threads: StartedThreads | undefined;
  /** On a worker thread, passes a failure on to the main one, which publishes or prints it. */
  forwardFailure: Kernel['reportFailure'] | undefined;
  /** On a worker thread, sends what waits for the main thread. The work that comes next may run for long. */
  beforeWork: (() => void) | undefined;
  /** Counts the calls of `attach`, for whoever keeps something that the probe has made. */
  attachments = 0;
  probe: SystemProbe | undefined;
  terminated = false;

  readonly #failures = new Throttle(() => this.clock.now(), FAILURE_BURST);
  #terminating = false;
  #generatedNames = 0;
  #termination: Promise<void> | undefined;

  constructor(
    readonly actorSystem: ActorSystem,
    readonly name: string,
    readonly options: ActorSystemOptions,
  ) {
    this.keepsSenderContext = options.asyncContext === 'sender';
    this.clock = options.clock ?? realClock;
    this.stopTimeout = options.stopTimeout ?? DEFAULT_STOP_TIMEOUT;
    this.scheduler = new Scheduler(this.clock);
    const dispatchers: NonNullable<typeof options.dispatchers> = { default: {}, ...options.dispatchers };
    for (const [dispatcherName, { batchSize = DEFAULT_BATCH_SIZE }] of Object.entries(dispatchers)) {
      this.scheduler.dispatchers.push(new Dispatcher(dispatcherName, batchSize, this.scheduler));
    }
  }

  get isolatesHandlers(): boolean {
    return !this.keepsSenderContext;
  }

  get phase(): ObservedSystem['phase'] {
    return this.#terminating ? 'stopping' : this.startUp.phase;
  }

  spawn<Message>(owner: Cell | Guardian, factory: () => Actor<Message>, options: SpawnOptions = {}): ActorRef<Message> {
    checkSpawn(factory, options);
    this.#checkOwner(owner);
    return new ActorCell(owner, this.nameFor(options), factory as () => Actor, options).ref;
  }

  spawnRouter<Message>(
    owner: Cell | Guardian,
    factory: () => Actor<Message>,
    options: RouterOptions<Message>,
  ): ActorRef<Message> {
    checkRouter(factory, options);
    this.#checkOwner(owner);
    const makeRoutee: RouteeMaker = (router, name, own) => new ActorCell(router, name, factory as () => Actor, own);
    return new RouterCell(owner, this.nameFor(options), makeRoutee, options as RouterOptions).ref;
  }

  dispatcherNamed(name: string): Dispatcher {
    const { dispatchers } = this.scheduler;
    for (const dispatcher of dispatchers) if (dispatcher.name === name) return dispatcher;
    const known = dispatchers.map((dispatcher) => dispatcher.name).join(', ');
    throw new Error(`There is no dispatcher ${show(name)}, only ${known}. Declare it in the system's "dispatchers".`);
  }

  /** Hot path: the recipient of each message from another node is looked up here. */
  actorAt(pathOrAlias: string): Cell | undefined {
    if (!pathOrAlias.startsWith('/')) return this.aliases.get(pathOrAlias);
    const guardian = pathOrAlias.startsWith('/user/')
      ? this.user
      : pathOrAlias.startsWith('/system/')
        ? this.own
        : undefined;
    let children = guardian?.children;
    let start = pathOrAlias.indexOf('/', 1) + 1;
    for (let end; (end = pathOrAlias.indexOf('/', start)) !== -1; start = end + 1)
      children = children?.get(pathOrAlias.slice(start, end))?.children;
    return children?.get(pathOrAlias.slice(start));
  }

  topLevel(): Cell[] {
    return [...this.user.children.all(), ...this.own.children.all()];
  }

  actors(): Cell[] {
    return withDescendants(this.topLevel());
  }

  attach(probe: SystemProbe | undefined): void {
    this.probe = probe;
    this.attachments++;
    this.scheduler.cachedNow = NaN;
    for (const dispatcher of this.scheduler.dispatchers) dispatcher.probe = probe?.dispatchers?.dispatcher(dispatcher);
    for (const cell of this.actors()) cell.observeWith(probe?.actor(cell));
    this.threads?.observeWith(probe);
  }

  readMailboxes(): void {
    this.threads?.readMailboxes();
  }

  /** Hot path. The caller's context, to be carried with a message that it sends. */
  capture(): Carried {
    return this.withSenderContext(this.probe?.capture());
  }

  /** With `asyncContext: 'sender'`, adds the caller's async context to what the probe has captured. */
  withSenderContext(carried: Carried): Carried {
    return this.keepsSenderContext ? new SenderContext(carried) : carried;
  }

  /**
   * Runs `work` in a carried context. With `asyncContext: 'sender'`, `work` runs in the sender's async context, or in
   * an empty one if none was carried, so that it never sees the stores of this method's caller.
   */
  within(carried: Carried, work: () => void): void {
    const inProbeContext = (): void =>
      this.probe === undefined ? work() : this.probe.within(unwrapped(carried), work);
    if (carried instanceof SenderContext) carried.fork().runInAsyncScope(inProbeContext);
    else if (this.keepsSenderContext) detached(inProbeContext);
    else inProbeContext();
  }

  /** A timer that does not keep the caller's async context. */
  setTimeout(callback: () => void, ms: number): Cancellable {
    return scheduleDetached(() => this.clock.setTimeout(callback, ms));
  }

  deadLetter(
    reason: DeadLetterReason,
    message: unknown,
    sender: ActorRef | undefined,
    recipient: ActorRef,
    cell: Cell | undefined,
    cause?: unknown,
  ): void {
    this.probe?.deadLetter(reason, message, recipient.path, cell);
    if (this.events.wants('dead-letter')) {
      const from = sender === this.noSender ? undefined : sender;
      this.events.publish('dead-letter', {
        reason,
        message,
        sender: from,
        recipient,
        ...(cause !== undefined && { cause }),
      });
    }
    refuseAsk(sender, reason === 'no-sender' ? 'no-recipient' : reason, recipient.path, cause);
  }

  /** A failure is never silent: with no listener, and no probe that logs it, it goes to standard error. */
  failure(cell: Cell, error: unknown, message: unknown, directive: Directive): void {
    cell.systemMessage(directive === 'escalate' ? 'Escalate' : 'Supervise');
    const logged = this.probe?.supervision?.decided(cell, error, directive) === true;
    this.reportFailure({ actor: cell.ref, error, message, directive }, cell.className, logged);
  }

  reportFailure(failure: Failure, className: string, logged: boolean): void {
    const { actor, error, directive } = failure;
    const reported = logged || this.events.wants('failure');
    this.events.publish('failure', failure);
    if (this.forwardFailure !== undefined) return this.forwardFailure(failure, className, reported);
    const held = reported ? undefined : this.#failures.pass(`${className} ${directive}`);
    if (held !== undefined) printError(`${this.name}${actor.path} failed: ${directive}${heldBack(held)}`, error);
  }

  async stop(cell: Cell, options: StopOptions | undefined): Promise<void> {
    const roots = (): Cell[] => [cell];
    void Drain.of(this, 'stop()', options).untilIdle(roots, () => cell.stop());
    await stoppedWithoutCaller(cell.whenStopped(), roots);
  }

  async terminate(options?: StopOptions): Promise<void> {
    const drain = Drain.of(this, 'terminate()', options);
    await stoppedWithoutCaller((this.#termination ??= this.#terminate(drain)), () => this.topLevel());
  }

  async #terminate(drain: Drain): Promise<void> {
    this.#terminating = true;
    for (const end of [...this.beforeTermination].reverse()) await end(drain);
    let stopped: Promise<unknown> | undefined;
    await drain.untilIdle(
      () => this.topLevel(),
      () => {
        this.user.stopping = this.own.stopping = true;
        stopped = Promise.all([this.user.children.stopAll(), this.own.children.stopAll()]);
      },
    );
    await stopped;
    this.asks.failAll();
    for (const end of this.afterActors) await end();
    this.terminated = true;
    retire(this.scheduler, this.clock);
    this.probe?.terminated();
  }

  /** The main thread would know nothing of a top-level actor that a worker had spawned, and so neither drain nor restart it. */
  #checkOwner(owner: Cell | Guardian): void {
    if (owner.kind === 'guardian' && this.forwardFailure !== undefined)
      throw new Error('On a worker thread, the system cannot spawn. Use this.context.spawn(), or ask the main thread.');
  }

  nameFor(options: SpawnOptions): string {
    return options.name ?? `$${++this.#generatedNames}`;
  }
}
