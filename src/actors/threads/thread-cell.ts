/** Hot path: `deliver`. */
import { unwrapped } from '../../probe/async-context.js';
import type { SystemMessage } from '../../probe/capabilities/lifecycle.js';
import type { Carried } from '../../probe/envelope.js';
import type { DeadLetterReason } from '../../probe/probe.js';
import { errorText } from '../remote/error-text.js';
import { dropInTransit, transitEnvelope } from '../remote/transit.js';
import {
  AwaitingSender,
  Cell,
  Receipt,
  Supervisor,
  type ActorRef,
  type Guardian,
  type SpawnOptions,
} from '../runtime/extension.js';
import { MailboxMirror, type Waiting } from './mailbox-mirror.js';
import type { ClassSource } from './calls.js';
import { describe } from './link/description.js';
import type { Link } from './link/link.js';
import { optionsForWorker } from './options.js';
import { HANDLING, newProgress, OTHERS_WAITING, TAKEN } from './progress.js';
import type { Thread } from './thread.js';

export interface ActorSource extends ClassSource {
  readonly className: string;
  readonly args: readonly unknown[];
}

/** The actor's time on one worker. */
interface Placement {
  readonly link: Link;
  readonly id: number;
  readonly progress: Int32Array;
  /** Whether its constructor has returned. */
  running: boolean;
  /** Whether it is sent its messages. */
  open: boolean;
  lastSerial: number;
}

/**
 * The main thread's stand-in for a top-level actor or a routee on a worker thread. It has the actor's place in the tree, so
 * the actor can be found, watched and stopped, and its ref outlasts the worker.
 */
export class ThreadCell extends Cell {
  readonly kind = 'actor';
  readonly asynchronous = false;
  readonly stashSize = 0;
  readonly className: string;
  readonly supervisor: Supervisor;
  /** Rejects if the first instance cannot be made. The cell then stops. */
  readonly constructed: Promise<void>;

  readonly #mirror = new MailboxMirror();
  #placement: Placement | undefined;
  #starting = true;
  #cancelRestart: (() => void) | undefined;
  #stopContext: Carried;
  /** Counts what may have given the actor work. It is idle if the worker has said so since the last of those. */
  #activityCount = 0;
  #idleAfter = NaN;

  constructor(
    owner: Cell | Guardian,
    name: string,
    private readonly options: SpawnOptions,
    private readonly source: ActorSource,
    readonly thread: Thread,
  ) {
    super(owner, name, options);
    this.className = source.className;
    this.supervisor = new Supervisor(this.path, options.supervisor);
    this.probe = this.system.probe?.actor(this);
    this.system.startUp.began();
    thread.cells.add(this);
    this.constructed = this.#launch(undefined, this.system.capture()).then(
      () => this.#open(),
      (error: unknown) => {
        this.stop();
        throw error;
      },
    );
  }

  override get capacity(): number | undefined {
    const capacity = this.options.mailbox?.capacity;
    return capacity === Infinity ? undefined : capacity;
  }

  get mailboxSize(): number {
    if (this.#placement === undefined) return this.#mirror.size;
    this.#mirror.forgetUpTo(Atomics.load(this.#placement.progress, TAKEN));
    return this.#mirror.size + Atomics.load(this.#placement.progress, OTHERS_WAITING);
  }

  get handling(): boolean {
    return this.#placement !== undefined && Atomics.load(this.#placement.progress, HANDLING) === 1;
  }

  get load(): number {
    return this.mailboxSize + Number(this.handling || this.#placement?.open !== true);
  }

  override get busy(): boolean {
    return !this.stopped && (this.stopping || this.#idleAfter !== this.#activityCount);
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried, sentAt?: number): void {
    const { system } = this;
    const size = this.mailboxSize;
    if (this.stopping || size >= (this.capacity ?? Infinity))
      return system.deadLetter(this.stopping ? 'stopped' : 'mailbox-full', message, sender, this.ref, this);
    const now = system.clock.now();
    const waiting = this.#mirror.add(transitEnvelope(message, sender, carried), sentAt ?? now);
    this.probe?.enqueued(message, unwrapped(carried), size + 1, now);
    this.thread.withBacklog.add(this);
    if (this.#placement?.open === true) this.#send(this.#placement, waiting);
  }

  /** Lets go of the messages that have begun, and tells the probe. Returns how many are left. */
  readMailbox(): number {
    const size = this.mailboxSize;
    this.probe?.mailboxChanged(size, this.system.clock.now());
    return size;
  }

  escalate(): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** The worker reports the actor's stop itself, so `Stop` is not reported here too. */
  override systemMessage(name: SystemMessage): void {
    if (name !== 'Stop') super.systemMessage(name);
  }

  override async whenLessBusy(): Promise<void> {
    const placement = this.#placement;
    if (this.stopping) return this.whenStopped();
    if (placement?.open !== true) return new Promise((resolve) => this.system.setTimeout(resolve, 10));
    const before = this.#activityCount;
    this.thread.draining.add(this);
    // It fails if the worker ends, which counts as activity.
    await placement.link.call('whenIdle', this.ref).catch(() => {});
    this.#idleAfter = before;
  }

  disturbed(): void {
    this.#activityCount++;
  }

  startEnded(givenUp: boolean): void {
    if (this.#starting) this.system.startUp.ended(givenUp);
    this.#starting = false;
  }

  /** The worker makes dead letters of all that it has been sent. */
  stoppingThere(): void {
    for (const waiting of this.#mirror.all()) if (waiting.serial !== undefined) this.#mirror.remove(waiting);
    this.stop();
  }

  stoppedThere(): void {
    if (this.stopped) return;
    this.#endPlacement();
    this.startEnded(false);
    this.thread.forget(this);
    this.finishStop(this.#stopContext);
  }

  /** The asks that had been sent have failed by now. The other messages wait for the next instance. */
  workerEnded(cause: unknown): void {
    const wasRunning = this.#placement?.running === true;
    const lost = this.readMailbox() - this.#mirror.size;
    this.#endPlacement();
    // These came from the actor's own thread, so only their number is known here.
    for (let count = 0; count < lost; count++)
      this.system.deadLetter('unreachable', undefined, undefined, this.ref, this, cause);
    for (const waiting of this.#mirror.all()) {
      const awaited = waiting.serial !== undefined && waiting.sender instanceof AwaitingSender;
      waiting.serial = undefined;
      if (this.stopping || awaited) this.#drop(waiting, awaited ? 'unreachable' : 'stopped', cause);
    }
    if (this.stopping) this.stoppedThere();
    else if (wasRunning) this.#supervise(cause);
  }

  protected beginStop(carried: Carried): void {
    this.#stopContext = carried;
    this.#cancelRestart?.();
    for (const waiting of this.#mirror.all()) if (waiting.serial === undefined) this.#drop(waiting, 'stopped');
    if (this.#placement === undefined)
      void Promise.resolve(this.#predecessor?.whenStopped()).then(() => this.stoppedThere());
    else if (this.#placement.running) this.#stopThere(this.#placement);
    this.thread.endIfBlockedDuring(this.whenStopped());
  }

  /** The actor that had this one's path, if it is still stopping. */
  get #predecessor(): Cell | undefined {
    const { owner } = this;
    return (
      owner.children?.predecessorOf(this) ??
      (owner.kind === 'router' ? owner.owner.children?.predecessorOf(owner) : undefined)
    );
  }

  async #launch(after: { error: unknown } | undefined, carried: Carried): Promise<void> {
    while (this.#predecessor !== undefined) await this.#predecessor.whenStopped();
    const link = await this.thread.link;
    if (this.stopping) return;
    const placement = {
      link,
      id: link.refs.bind(this.ref),
      progress: newProgress(),
      running: false,
      open: false,
      lastSerial: 0,
    };
    const { name, parent, incarnation } = this;
    this.#placement = placement;
    const request = {
      ...this.source,
      ...optionsForWorker(this.options),
      id: placement.id,
      name,
      router: parent && { ...describe(parent), ref: parent.ref, routesByKey: parent.routesByKey },
      progress: placement.progress,
      incarnation,
      restartedAfter: after && errorText(after.error),
    };
    try {
      await link.call('spawn', request, carried);
    } catch (error) {
      this.#endPlacement();
      if (this.stopping) this.stoppedThere();
      throw error;
    }
    if (this.#placement !== placement && !this.stopping)
      throw new Error(`The thread of ${this.path} has ended as it started.`);
    if (this.#placement !== placement) return;
    placement.running = true;
    if (this.stopping) this.#stopThere(placement);
  }

  #open(): void {
    const placement = this.#placement;
    if (placement?.running !== true || placement.open) return;
    placement.open = true;
    for (const waiting of this.#mirror.all()) this.#send(placement, waiting);
  }

  #endPlacement(): void {
    const placement = this.#placement;
    this.#placement = undefined;
    this.disturbed();
    // Until the worker has answered, frames with the id may still come.
    placement?.link.call('unbind', placement.id).then(
      () => placement.link.refs.unbind(placement.id),
      () => {},
    );
  }

  #stopThere({ link }: Placement): void {
    link.call('stop', { ref: this.ref, options: undefined }, this.#stopContext).catch(() => {});
  }

  #send(placement: Placement, waiting: Waiting): void {
    // A receipt that has run out is tried again by its sender.
    if (waiting.sender instanceof Receipt && !waiting.sender.open) return this.#mirror.remove(waiting);
    const serial = (waiting.serial = placement.lastSerial = (placement.lastSerial + 1) | 0);
    const refused = (): Cell => (this.#mirror.remove(waiting), this);
    placement.link.tell(placement.id, this.ref, waiting, { serial, sentAt: waiting.sentAt, refused });
  }

  #drop(waiting: Waiting, reason: DeadLetterReason, cause?: unknown): void {
    this.#mirror.remove(waiting);
    dropInTransit(this.system, reason, waiting, this.ref, { cell: this, cause });
  }

  /** There is no instance to resume, and nobody above a top-level actor to escalate to. */
  #supervise(error: unknown): void {
    const { system, supervisor } = this;
    const chosen = supervisor.chooseHere(error);
    const restarts = (chosen === 'restart' || chosen === 'resume') && supervisor.grantRestart(system.clock);
    this.countFailure(error);
    system.failure(this, error, undefined, restarts ? 'restart' : 'stop');
    if (!restarts) return (this.startEnded(true), this.stop());
    this.incarnation++;
    if (this.stopping) return;
    this.#cancelRestart = this.thread.restarting.add(supervisor.backoff, {
      launch: async () => {
        system.probe?.supervision?.restarted(this);
        await this.#launch({ error }, undefined).catch((next: unknown) => this.stopping || this.#supervise(next));
      },
      open: () => this.#open(),
    });
  }
}
