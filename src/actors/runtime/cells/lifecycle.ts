import type { Directive } from '../../../probe/capabilities/supervision.js';
import type { Cancellable } from '../../../probe/clock.js';
import type { Carried } from '../../../probe/envelope.js';
import type { Actor } from '../actor.js';
import { AwaitingSender, type StartFailure } from '../messages/ask.js';
import type { ActorCell } from './actor-cell.js';
import type { Cell } from './cell.js';
import { construct } from './construction.js';
import { unwatchAll } from './death-watch.js';
import { instanceHooks } from './instance-hooks.js';
import { LocalContext } from './local-context.js';
import { Supervisor, type SupervisorOptions } from './supervision.js';

/** The result of a handler or hook as a native promise, or undefined if it is not a thenable and needs no waiting. */
export function settling(result: void | PromiseLike<void>): Promise<void> | undefined {
  if (result === undefined) return undefined;
  return typeof (result as PromiseLike<void> | null)?.then === 'function' ? Promise.resolve(result) : undefined;
}

/** Ends the wait for a hook in place of an error. */
const ABANDONED = Symbol('abandoned');

interface Escalation {
  child: Cell;
  error: unknown;
  carried: Carried;
  answer: (resumed: boolean) => void;
}

/** What has failed: a handler, the start of an instance, or a child that has escalated. */
type Failed = 'message' | 'start' | 'child';

/** Starts, supervises, restarts and stops one actor. The actor handles no message while any of these is under way. */
export class Lifecycle {
  /** Settles after the async handler or hook that is being waited for. It never rejects. */
  pending: Promise<void> | undefined;
  /** Set from a failed start until a start succeeds. */
  startFailure: StartFailure | undefined;
  #started = false;
  #context: LocalContext | undefined;
  #supervisor: Supervisor | undefined;
  #escalations: Escalation[] | undefined;
  #startContext: Carried;
  #stopContext: Carried;
  /** Fails the handler or hook that is being waited for. */
  #giveUp: ((error: unknown) => void) | undefined;
  #deadline: Cancellable | undefined;
  /** Cuts short a back-off, or the wait for a parent's decision, when the actor is told to stop. */
  #cancelWait: (() => void) | undefined;

  constructor(
    private readonly cell: ActorCell,
    private readonly factory: () => Actor,
    private readonly supervision: Directive | SupervisorOptions | undefined,
  ) {}

  /** Makes the first instance, on the spawner's stack, so that a constructor's error is thrown from `spawn`. */
  create(): void {
    const { probe } = this.cell.system;
    if (this.cell.ownership === undefined) this.cell.system.startUp.began();
    this.#startContext = probe?.capture();
    try {
      if (probe?.lifecycle === undefined) this.#construct();
      else probe.lifecycle.constructing(this.cell.path, () => this.#construct());
      this.cell.systemMessage('Create');
    } catch (error) {
      this.cell.stop();
      throw error;
    }
  }

  /**
   * Starts the actor, stops it, or decides about a child's escalated failure, in that order of priority. Returns true
   * if the work is complete. Otherwise the cell is resumed when it is, unless the actor has stopped.
   */
  step(): boolean {
    const { cell } = this;
    if (this.#started && cell.stopping) {
      void this.#stop();
      return false;
    }
    const partOfStartUp = !this.#started && cell.ownership === undefined;
    const pending = this.#started ? this.#superviseChild(this.#escalations!.shift()!) : this.#start();
    cell.interrupted = cell.stopping || (this.#escalations?.length ?? 0) > 0;
    if (partOfStartUp && pending === undefined) this.#startEnded(false);
    void pending?.then((recovered) => {
      if (partOfStartUp) this.#startEnded(recovered === false && cell.stopping && cell.parent === undefined);
      cell.resume();
    });
    return pending === undefined;
  }

  requestStop(carried: Carried): void {
    this.#stopContext = carried;
    this.cell.timers?.cancelAll();
    this.#cancelWait?.();
    if (this.#giveUp !== undefined) this.#armDeadline();
    this.cell.interrupt();
  }

  /** `restarting` is called if the failure leads to a restart. */
  messageFailed(error: unknown, message: unknown, carried: Carried, restarting?: () => void): void {
    void this.#recover('message', error, message, carried, restarting).then(() => this.cell.resume());
  }

  escalate(child: Cell, error: unknown, carried: Carried): Promise<boolean> {
    if (this.cell.stopping) return Promise.resolve(false);
    return new Promise((answer) => {
      (this.#escalations ??= []).push({ child, error, carried, answer });
      this.cell.interrupt();
    });
  }

  /** Reports an error without asking the supervisor, because the actor is already stopping or restarting. */
  reportLate(error: unknown, directive: Directive = 'stop'): void {
    this.cell.countFailure(error);
    this.cell.system.failure(this.cell, error, undefined, directive);
  }

  /**
   * Called when an async handler or hook begins to be awaited. If the actor is told to stop and the wait then lasts
   * longer than `stopTimeout`, `giveUp` is called with an error.
   */
  waitBegan(pending: Promise<void>, giveUp: (error: unknown) => void): void {
    this.pending = pending;
    this.#giveUp = giveUp;
    if (this.cell.stopping) this.#armDeadline();
  }

  waitEnded(): void {
    this.#deadline?.cancel();
    this.pending = this.#giveUp = this.#deadline = undefined;
  }

  /** Goes on without the pending hook. The actor is stopped, because it must handle no message when half started. */
  abandonHook(): void {
    this.cell.stop();
    this.#giveUp?.(ABANDONED);
  }

  #startEnded(givenUp: boolean): void {
    this.cell.system.startUp.ended(givenUp);
    this.cell.host?.started(givenUp);
  }

  #armDeadline(): void {
    const { system, path } = this.cell;
    if (system.stopTimeout === Infinity) return;
    this.#deadline = system.setTimeout(() => {
      this.#giveUp?.(new Error(`${path} was still busy ${system.stopTimeout} ms after it was told to stop.`));
    }, system.stopTimeout);
  }

  #construct(): void {
    const { cell } = this;
    const instance = construct(cell.path, this.factory, (actor, className) => {
      if (this.#context === undefined) {
        cell.className = className;
        cell.asynchronous = (actor as Partial<Actor>).receive?.constructor.name === 'AsyncFunction';
        cell.probe = cell.system.probe?.actor(cell);
      }
      return (this.#context ??= new LocalContext(cell));
    });
    if (typeof instance.receive !== 'function') throw new TypeError(`${cell.className} has no receive() method.`);
    instanceHooks.get(instance)?.constructed();
    cell.instance = instance;
  }

  #start(): Promise<unknown> | undefined {
    const { cell } = this;
    const { owner } = cell;
    // A stopping actor of the same name must finish first, so that two actors never run under one path.
    const predecessor =
      owner.children!.predecessorOf(cell) ??
      (owner.kind === 'router' ? owner.owner.children!.predecessorOf(owner) : undefined);
    if (predecessor !== undefined) return predecessor.whenStopped().then(() => this.#start());

    const carried = this.#startContext;
    const recover = (error: unknown): Promise<boolean> => this.#recover('start', error, undefined, carried);
    // An actor that has lost its shard loses its instance here, so that neither preStart nor postStop is called.
    if (cell.ownership?.mayRun() === false) cell.instance = undefined;
    this.#started = true;
    this.#startContext = undefined;
    const after = cell.host?.restartedAfter;
    const start = (): Promise<void> | undefined =>
      this.#awaitHook(after === undefined ? cell.instance?.preStart() : cell.instance?.postRestart(after.error));
    try {
      return cell.runPhase('start', carried, start)?.catch(recover);
    } catch (error) {
      return recover(error);
    }
  }

  #superviseChild({ child, error, carried, answer }: Escalation): Promise<void> | undefined {
    // Several children may have escalated at once, and the decision about the first may have stopped the others.
    if (child.stopping) return void answer(false);
    return this.#recover('child', error, undefined, carried).then(answer);
  }

  /** Carries out the supervisor's directive. Resolves with true if the same instance goes on handling messages. */
  async #recover(
    failed: Failed,
    error: unknown,
    message: unknown,
    carried: Carried,
    restarting?: () => void,
  ): Promise<boolean> {
    const { cell } = this;
    const { system } = cell;
    const supervisor = (this.#supervisor ??= new Supervisor(cell.path, this.supervision));
    // A restart that fails is retried in this loop, where the scheduler cannot make it yield. So each retry pauses for
    // at least 1 ms, even with no back-off, to let the event loop run.
    for (let leastPause = 0; ; leastPause = 1) {
      if (failed === 'start' && this.startFailure === undefined)
        this.#setStartFailure({ error, inCluster: cell.ownership !== undefined });
      // The keys of a routee that stops go to the next one. So if its messages could use up its restarts, one bad key
      // would end the routees one after the other.
      const unlimited = failed === 'message' && cell.parent?.routesByKey === true;
      let chosen = cell.stopping ? 'stop' : supervisor.choose(error);
      if (chosen instanceof Promise) chosen = await chosen.then((it) => (cell.stopping ? 'stop' : it));
      let directive = this.#permitted(chosen, failed, unlimited);
      system.within(carried, () => system.failure(cell, error, message, directive));

      if (directive === 'escalate' && (await this.#unlessStopped(cell.owner.escalate(cell, error, carried))))
        directive = this.#permitted('resume', failed, unlimited);
      if (directive === 'resume') return true;
      if (directive !== 'restart') {
        system.within(carried, () => cell.stop());
        return false;
      }
      if (failed === 'message') restarting?.();
      try {
        const backoff = Math.max(unlimited ? supervisor.leastBackoff : supervisor.backoff, leastPause);
        await cell.runPhase('restart', carried, () => this.#restart(error, message, backoff));
        return false;
      } catch (next) {
        failed = 'start';
        error = next;
        message = undefined;
      }
    }
  }

  /** What is done in place of a directive that cannot be followed. */
  #permitted(directive: Directive, failed: Failed, unlimited: boolean): Directive {
    if (directive === 'resume' && this.cell.instance === undefined) return 'stop';
    // An instance whose start has failed has not loaded its state, so it must not handle a message.
    // Nor must one whose state is stale.
    const unfit = failed === 'start' || instanceHooks.get(this.cell.instance!)?.stateIsStale === true;
    if (directive !== 'restart' && !(directive === 'resume' && unfit)) return directive;
    return unlimited || this.#supervisor!.grantRestart(this.cell.system.clock) ? 'restart' : 'stop';
  }

  async #restart(error: unknown, message: unknown, backoff: number): Promise<void> {
    const { cell } = this;
    this.#dropTimersAndWatches();
    try {
      await this.#awaitHook(cell.instance?.preRestart(error, message));
    } catch (late) {
      this.reportLate(late, 'restart');
    }
    cell.instance = undefined;
    cell.incarnation++;
    cell.system.probe?.supervision?.instanceEnded(cell);
    this.#dropTimersAndWatches();
    await cell.children?.stopAll();
    await this.#sleep(backoff);
    if (cell.ownership?.mayRun() === false) cell.stop();
    if (cell.stopping) return;

    cell.unstashAll();
    cell.system.probe?.supervision?.restarted(cell);
    this.#construct();
    await this.#awaitHook(cell.instance!.postRestart(error));
    if (this.startFailure !== undefined) this.#setStartFailure(undefined);
  }

  #setStartFailure(startFailure: StartFailure | undefined): void {
    this.startFailure = startFailure;
    for (const sender of this.cell.waitingSenders())
      if (sender instanceof AwaitingSender) sender.heldUpBy(startFailure);
  }

  async #stop(): Promise<void> {
    const { cell } = this;
    const carried = this.#stopContext;
    const postStop = (): Promise<void> | undefined => this.#awaitHook(cell.instance?.postStop());
    this.#dropTimersAndWatches();
    try {
      const pending = cell.runPhase('stop', carried, () => cell.children?.stopAll().then(postStop) ?? postStop());
      if (pending !== undefined) await pending;
    } catch (error) {
      cell.system.within(carried, () => cell.system.failure(cell, error, undefined, 'stop'));
    }
    cell.instance = this.#stopContext = this.#escalations = undefined;
    cell.finishStop(carried);
  }

  #dropTimersAndWatches(): void {
    this.cell.timers?.cancelAll();
    unwatchAll(this.cell);
  }

  /** Waits for a hook's result, subject to `stopTimeout`. A rejection after that timeout is still reported. */
  #awaitHook(result: void | PromiseLike<void>): Promise<void> | undefined {
    const pending = settling(result);
    if (pending === undefined) return undefined;
    return new Promise<void>((resolve, reject) => {
      const fail: (error: unknown) => void = reject;
      let onError = fail;
      // `resolve` is wrapped, or an async stack trace would follow it and miss `settled`. See stopping/own-stop.ts.
      const settled = pending.then(
        () => resolve(),
        (error: unknown) => onError(error),
      );
      this.waitBegan(settled, (error) => {
        onError = (late) => this.reportLate(late);
        if (error === ABANDONED) resolve();
        else fail(error);
      });
    }).finally(() => this.waitEnded());
  }

  async #sleep(ms: number): Promise<void> {
    if (ms === 0) return;
    let timer: Cancellable | undefined;
    await this.#unlessStopped(new Promise((resolve) => (timer = this.cell.system.setTimeout(() => resolve(true), ms))));
    timer?.cancel();
  }

  #unlessStopped(waiting: Promise<boolean>): Promise<boolean> {
    if (this.cell.stopping) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.#cancelWait = () => resolve(false);
      void waiting.then(resolve);
    });
  }
}
