import { fault } from '../../../diagnostics/faults.js';
import { FlowContext } from '../../context/flow-context.js';
import { ActorGauges } from './actor-gauges.js';
import type { Recipient } from './ask-cycles.js';
import type { HandlerRun } from './handler-run.js';
import type { Watched } from './watchdog.js';

/** A system lists no more suspended handlers than this, besides the oldest of each actor. */
export const MAX_OVERLAPPING = 100_000;

/**
 * The part of an actor's monitor that lists its suspended handlers and hooks, oldest first, and reports those that take
 * too long. The list is linked through the runs, so an idle actor pays two fields for it.
 */
export class SuspendedRuns extends ActorGauges implements Watched, Recipient<HandlerRun> {
  oldestRun: HandlerRun | undefined;
  #newestRun: HandlerRun | undefined;

  get busy(): boolean {
    return this.mailboxSize > 1 || this.oldestRun !== undefined;
  }

  /** The suspended run of a message, not of a hook, that began first. */
  get oldestHandler(): HandlerRun | undefined {
    let run = this.oldestRun;
    while (run !== undefined && run.type === undefined) run = run.newer;
    return run;
  }

  /** A handler or hook has returned a promise. From now on its open asks may hold up the actor. */
  suspend(run: HandlerRun): void {
    if (run.suspended || this.system.detached) return;
    run.suspended = run.shared = true;
    this.list(run);
    if (!this.watched) this.watch();
    this.system.watchdog.wakeAt(this.deadlineOf(run));
    if (run.asks !== undefined) for (const ask of run.asks) ask.checkForCycle();
  }

  /** Ends a run that is `shared`. */
  retire(run: HandlerRun): void {
    if (run.suspended) this.unlist(run);
    run.suspended = false;
    run.ended = true;
    run.asks = undefined;
  }

  patrol(now: number): number {
    for (let run = this.oldestRun; run !== undefined; run = run.newer) {
      const deadline = this.deadlineOf(run);
      if (now >= deadline) this.reportOverdue(run, now);
      else if (deadline < Infinity) return deadline;
    }
    return Infinity;
  }

  override stopped(): void {
    while (this.oldestRun !== undefined) this.unlist(this.oldestRun);
    if (this.watched) this.system.watchdog.forget(this);
    super.stopped();
  }

  protected watch(): void {
    this.system.watchdog.watch(this);
  }

  /** `Infinity` for a hook, and for a run that has been reported. */
  protected deadlineOf(run: HandlerRun): number {
    const limit = this.plan.thresholds.processingTime;
    return limit === null || run.overdue || run.type === undefined ? Infinity : run.beganAt + limit;
  }

  protected reportOverdue(run: HandlerRun, now: number): void {
    const { system, plan } = this;
    run.overdue = run.shared = true;
    if (system.detached) return;
    const limit = plan.thresholds.processingTime!;
    const within = FlowContext.of(run.context);
    system.setup.events.threshold('processing-time', this, within, run.type, now - run.beganAt, limit);
  }

  private list(run: HandlerRun): void {
    if (this.oldestRun !== undefined) {
      if (this.system.overlapping === MAX_OVERLAPPING)
        return fault(
          'metrics',
          `${MAX_OVERLAPPING} handlers are running at once, so further ones are not checked for being stuck. ` +
            'Is end() called after each start()?',
        );
      this.system.overlapping++;
    }
    // A handler that has begun inside another is suspended first, although it began later.
    let older = this.#newestRun;
    while (older !== undefined && older.beganAt > run.beganAt) older = older.older;
    const newer = older === undefined ? this.oldestRun : older.newer;
    this.link(older, run);
    this.link(run, newer);
  }

  private unlist(run: HandlerRun): void {
    if (run.older === undefined && run !== this.oldestRun) return;
    this.link(run.older, run.newer);
    run.older = run.newer = undefined;
    if (this.oldestRun !== undefined) this.system.overlapping--;
  }

  /** Makes two runs neighbours. `undefined` stands for that end of the list. */
  private link(older: HandlerRun | undefined, newer: HandlerRun | undefined): void {
    if (older === undefined) this.oldestRun = newer;
    else older.newer = newer;
    if (newer === undefined) this.#newestRun = older;
    else newer.older = older;
  }
}
