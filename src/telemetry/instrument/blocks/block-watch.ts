/**
 * Finds out when the event loop is blocked, and by whom. There is one watch for the process, as there is one loop.
 *
 * A timer that comes late shows that there was a block, but not whose it was. A handler that holds the loop before it returns
 * is charged by its monitor. If two blocks are left that nobody has been charged for, continuations are timed for a while.
 * Only code that was measured while it ran is ever charged, and so never a handler that merely waited meanwhile.
 */
import type { Context } from '@opentelemetry/api';
import { scheduleDetached } from '../../../probe/async-context.js';
import { performance } from '../../../probe/real-time.js';
import { clearInterval, setInterval } from '../../../probe/real-timers.js';
import { FlowContext, type RunningActor } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import type { Concerned, Events } from '../events/events.js';
import { timeContinuations } from './continuations.js';

/** The timer runs this many times in one threshold, and its period is within these milliseconds. */
const TICKS = { inThreshold: 4, least: 5, most: 250 };
/** Continuations are timed for three times the gap between the last two blocks, within these milliseconds. */
const TIMING = { gaps: 3, least: 30_000, most: 3_600_000 };

const MAX_RECENT = 100;

export interface Culprit extends Concerned {
  readonly system: {
    readonly detached: boolean;
    readonly setup: { readonly events: Events; readonly blockLimit: number };
  };
}

/** A system that is watched. */
export interface Watcher {
  /** Milliseconds. */
  readonly limit: number;
  readonly events: Events;
}

/** The run of a handler or hook, as a context may hold it. */
interface Run extends RunningActor {
  readonly monitor?: Culprit;
  readonly ended?: boolean;
}

interface Block {
  readonly duration: number;
  readonly ended: number;
  /** Weakly, as the actor may stop. */
  readonly culprit?: WeakRef<Culprit>;
}

/** What the continuations of one actor have taken since the last tick. */
interface Suspect {
  time: number;
  context: Context;
  type: string | undefined;
}

/** The test kit turns it off: a slow test machine would put lines into logs that tests compare. */
export const blockWatch = { byDefault: true };

const watchers = new Set<Watcher>();
let limit = Infinity;
let timer: NodeJS.Timeout | undefined;
let period = 0;
let lastTick = { at: 0, idle: 0 };
/** The blocks that have been charged since the last tick. */
let charges: Block[] = [];
/** The latest blocks, charged or not. */
const recent: Block[] = [];
const suspects = new Map<Culprit, Suspect>();
let stopTiming: (() => void) | undefined;
let timingUntil = 0;
let lastUnexplained = -Infinity;

function chargedSince(time: number): number {
  return charges.length === 0 ? 0 : charges.reduce((sum, it) => sum + (it.ended > time ? it.duration : 0), 0);
}

function remember(block: Block): void {
  if (recent.push(block) > MAX_RECENT) recent.shift();
}

/** How much of the time from `began` until `now` other code than the actor's own has blocked the loop. */
export function blockedByOthers(actor: Culprit, began: number, now: number): number {
  // The timer has not run since the last block, if that has only just ended.
  const overdue = now - lastTick.at - period - chargedSince(-Infinity) - (suspects.get(actor)?.time ?? 0);
  const blocks: Block[] = overdue > limit ? [...recent, { duration: overdue, ended: now }] : recent;
  const overlaps = blocks.map(({ duration, ended, culprit }) =>
    culprit?.deref() === actor ? 0 : Math.min(duration, Math.max(0, ended - began)),
  );
  return Math.min(
    now - began,
    overlaps.reduce((sum, overlap) => sum + overlap, 0),
  );
}

function charge(culprit: Culprit, context: Context, type: string | undefined, duration: number, ended: number): void {
  const { detached, setup } = culprit.system;
  if (detached || !(duration > setup.blockLimit)) return;
  const block = { duration, ended, culprit: new WeakRef(culprit) };
  charges.push(block);
  remember(block);
  setup.events.blocked(culprit, FlowContext.of(context), type, duration, setup.blockLimit);
}

/** For code that has run from `began` to `ended` in one go. A handler that ran inside it has been charged for its own part. */
export function chargeBlock(
  culprit: Culprit,
  context: Context,
  type: string | undefined,
  began: number,
  ended: number,
): void {
  if (watchers.size > 0) charge(culprit, context, type, ended - began - chargedSince(began), ended);
}

/**
 * A context outlives its handler in whatever that has started, such as a server or the loop of a shared queue. What runs there
 * may be anybody's, so only a handler that has not ended is suspected. It is charged as soon as one continuation has passed
 * the threshold, while its span is still open.
 */
function continuationRan(context: Context, began: number, ended: number): void {
  const run: Run | undefined =
    context instanceof StepContext || context instanceof FlowContext ? context.actor : undefined;
  if (run?.monitor === undefined || run.ended === true) return;
  const time = ended - began - chargedSince(began);
  if (time > limit) return accuse(run.monitor, { time, context, type: run.type }, ended);
  suspects.set(run.monitor, { time: time + (suspects.get(run.monitor)?.time ?? 0), context, type: run.type });
}

function accuse(culprit: Culprit, { time, context, type }: Suspect, now: number): void {
  charge(culprit, context, type, time, now);
  expectMore(now);
}

function expectMore(now: number): void {
  const gap = now - lastUnexplained;
  lastUnexplained = now;
  if (gap > TIMING.most) return;
  timingUntil = Math.max(timingUntil, now + Math.min(TIMING.most, Math.max(TIMING.least, TIMING.gaps * gap)));
  stopTiming ??= timeContinuations(continuationRan);
}

function tick(): void {
  const now = performance.now();
  const { idle } = performance.eventLoopUtilization();
  // The timer is also late after the process has been suspended, but the loop was then idle.
  const blocked = now - lastTick.at - Math.max(period, idle - lastTick.idle);
  lastTick = { at: now, idle };
  // Many short continuations of one actor block the loop too, if nothing else gets a turn between them.
  for (const [culprit, suspect] of suspects) if (suspect.time > limit) accuse(culprit, suspect, now);
  const unexplained = blocked - chargedSince(-Infinity);
  if (suspects.size > 0) suspects.clear();
  if (charges.length > 0) charges = [];
  if (unexplained > limit) {
    const { events } = [...watchers].findLast((watcher) => watcher.limit === limit)!;
    remember({ duration: unexplained, ended: now });
    events.blockedByNoActor(unexplained, limit, stopTiming !== undefined);
    expectMore(now);
  }
  if (now > timingUntil) stopTiming = void stopTiming?.();
}

function restart(): void {
  const least = Math.min(...[...watchers].map((watcher) => watcher.limit));
  if (least === limit) return;
  limit = least;
  clearInterval(timer);
  if (watchers.size === 0) {
    stopTiming = void stopTiming?.();
    suspects.clear();
    recent.length = 0;
    [charges, lastUnexplained, timingUntil] = [[], -Infinity, 0];
    return;
  }
  period = Math.min(TICKS.most, Math.max(TICKS.least, limit / TICKS.inThreshold));
  // What runs before the first tick is the start of the application, which blocks nobody.
  lastTick = { at: Infinity, idle: 0 };
  timer = scheduleDetached(() => setInterval(tick, period).unref());
}

/** Returns a function that ends the watch for this system. */
export function watchForBlocks(watcher: Watcher): () => void {
  watchers.add(watcher);
  restart();
  return () => void (watchers.delete(watcher) && restart());
}
