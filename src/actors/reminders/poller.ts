/**
 * Polls the store, and delivers the reminders that are due. Only those being delivered are in memory, and the store is
 * updated only after the handler has finished. So after a crash, the next poller finds them still due.
 */
import { detached } from '../../probe/async-context.js';
import type { Cancellable } from '../../probe/clock.js';
import { LoopTimer } from '../../probe/loop-timer.js';
import type { ObservedReminders } from '../../probe/observed.js';
import { microtask } from '../../probe/real-timers.js';
import type { Kernel } from '../runtime/extension.js';
import type { ReminderDelivery } from './delivery.js';
import { FairShares, REGION_SHARE } from './fair-shares.js';
import type { Timing } from './options.js';
import { OverdueReminders } from './overdue.js';
import type { ReminderAccess } from './store-access.js';
import type { StoredReminder } from './stores/store.js';

/** The places for the reminders that are due first, and those beside them that fair-shares.ts gives out. */
const MAIN_PLACES = 256;
const SIDE_PLACES = 768;
/** A look past the backlog has to go through all of it, so it may take only this share of the time. */
const LOOKING_LOAD = 0.1;
/** The least pause after a look that has found nothing, unless a side place becomes free. */
const LOOKING_PAUSE = 100;
/** The pause after pruning has failed, and the longest pause between two counts of the pending reminders. */
const LONG_PAUSE = 60_000;
const PRUNE_BATCH = 500;
/** Counting the pending reminders takes at most this share of the time. */
const COUNTING_LOAD = 0.01;

export class ReminderPoller {
  readonly #startedAt: number;
  readonly #inFlight = new Map<string, { reminder: StoredReminder; done: Promise<void> }>();
  readonly #shares = new FairShares();
  /** The ids in `#inFlight` that have a side place. */
  readonly #beside = new Set<string>();
  #lookAt = 0;
  #lookInVainUntil = 0;
  readonly #overdue: OverdueReminders;
  #pending: number | undefined;
  /** While the store cannot be read, any number of reminders may be due. */
  #storeUnreadable = false;
  #countAt = 0;
  #pruneAt = 0;
  readonly #timer: LoopTimer;
  #wakeAt = Infinity;
  #polling: Promise<void> | undefined;
  #pollAgain = false;
  #stopped = false;
  /** Set when `stop` has finished waiting. From then on, the results of deliveries are no longer written. */
  #abandoned = false;

  constructor(
    private readonly system: Kernel,
    private readonly storeAccess: ReminderAccess,
    private readonly delivery: ReminderDelivery,
    private readonly timing: Timing,
  ) {
    this.#startedAt = storeAccess.now();
    this.#overdue = new OverdueReminders(timing.maxSlippage);
    this.#timer = new LoopTimer(system.clock, () => this.wake());
    this.wake();
  }

  get status(): NonNullable<ObservedReminders['scheduler']> {
    const oldest = this.#overdue.oldest([...this.#inFlight.values()].map(({ reminder }) => reminder));
    return {
      pending: this.#pending,
      delivering: this.#inFlight.size,
      overdue:
        this.#storeUnreadable && this.#inFlight.size === 0 ? undefined : Math.max(0, this.storeAccess.now() - oldest),
    };
  }

  /** Makes sure that the store is polled no later than `time`. Without a time, it is polled now. */
  wake(time = -Infinity): void {
    if (this.#timer.stranded) time = -Infinity;
    if (this.#stopped || time >= this.#wakeAt) return;
    if (this.#polling !== undefined) return void (this.#pollAgain = true);
    this.#timer.cancel();
    const delay = time - this.storeAccess.now();
    this.#wakeAt = delay > 0 ? time : Infinity;
    if (delay > 0) return this.#timer.set(delay);
    this.#polling = detached(() => this.#poll()).then((next) => {
      const again = this.#pollAgain;
      this.#polling = undefined;
      this.#pollAgain = false;
      this.wake(again ? -Infinity : next);
    });
  }

  /** Waits up to `storageTimeout` for the deliveries in flight, so that the next poller need not repeat them. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#timer.cancel();
    let timer: Cancellable | undefined;
    const timedOut = new Promise<void>(
      (resolve) => (timer = this.system.setTimeout(resolve, this.timing.storageTimeout)),
    );
    await Promise.race([Promise.all([...this.#inFlight.values()].map(({ done }) => done)), timedOut]);
    timer?.cancel();
    this.#abandoned = true;
  }

  /** Returns the time of the next poll. */
  async #poll(): Promise<number> {
    const { storeAccess, timing } = this;
    // The time is taken before the read, so the read sees every cancellation that was acknowledged before `now`.
    const now = storeAccess.now();
    try {
      const room = MAIN_PLACES - this.#inFlight.size + this.#beside.size;
      const busy = [...this.#inFlight.keys()];
      const due = room === 0 ? [] : await storeAccess.read((store) => store.due(now, room, busy));
      if (this.#stopped) return Infinity;
      this.#storeUnreadable = false;
      for (const reminder of due) this.#begin(reminder);
      const lookAt = due.length === room ? await this.#lookPastBacklog(now) : Infinity;
      this.#overdue.expire(now, this.#inFlight);
      const next = await storeAccess.read((store) => store.next(now));
      await Promise.allSettled([this.#count(now), this.#prune(now)]);
      return Math.min(next ?? Infinity, lookAt, this.#pruneAt, now + timing.maxSlippage);
    } catch {
      // `ReminderAccess` has reported the error.
      this.#pending = undefined;
      this.#storeUnreadable = true;
      this.#pollAgain = false;
      return storeAccess.now() + timing.maxSlippage;
    }
  }

  /** Returns the time of the next look, or `Infinity` if that can wait for the next poll. */
  async #lookPastBacklog(now: number): Promise<number> {
    const { storeAccess } = this;
    const lookAt = Math.max(this.#lookAt, this.#lookInVainUntil);
    if (now < lookAt) return lookAt;
    const room = Math.min(REGION_SHARE, SIDE_PLACES - this.#beside.size);
    if (room === 0) return Infinity;
    const [began, busy, crowded] = [storeAccess.now(), [...this.#inFlight.keys()], this.#shares.crowded()];
    this.#lookInVainUntil = began + Math.min(LOOKING_PAUSE, this.timing.maxSlippage);
    // A look through a vast backlog may time out. `ReminderAccess` reports that, and the main places go on.
    const found = await storeAccess.read((store) => store.due(now, room, busy, crowded)).catch(() => []);
    let begun = 0;
    for (const reminder of found) {
      if (this.#stopped || !this.#shares.hasRoom(reminder)) continue;
      this.#beside.add(reminder.id);
      this.#begin(reminder);
      this.#lookInVainUntil = 0;
      begun++;
    }
    this.#lookAt = began + (storeAccess.now() - began) / LOOKING_LOAD;
    return begun === 0 ? Infinity : this.#lookAt;
  }

  #begin(reminder: StoredReminder): void {
    this.#shares.add(reminder);
    this.#inFlight.set(reminder.id, { reminder, done: this.#deliver(reminder) });
  }

  async #deliver(reminder: StoredReminder): Promise<void> {
    const { to, onStored } = await this.delivery.deliver(reminder, this.#startedAt);
    // The reminder stays in `#inFlight` until the store has its new state, which keeps it from being delivered again.
    while (!this.#abandoned) {
      try {
        if ((await this.storeAccess.write({ type: 'update', reminder, to })) > 0) onStored?.();
        break;
      } catch {
        if (this.#stopped) break;
        await new Promise<void>((resolve) =>
          this.system.clock.setTimeout(resolve, this.timing.maxSlippage, { background: true }),
        );
      }
    }
    this.#inFlight.delete(reminder.id);
    if (this.#beside.delete(reminder.id)) this.#lookInVainUntil = 0;
    this.#shares.remove(reminder);
    this.#overdue.tried(reminder, to);
    // The poll waits for the other reminders of the same write batch, so that one poll refills all their places.
    microtask(() => this.wake());
  }

  async #count(now: number): Promise<void> {
    if (this.system.probe === undefined || now < this.#countAt) return;
    const began = this.storeAccess.now();
    this.#pending = await this.storeAccess.read((store) => store.countPending()).catch(() => undefined);
    this.#countAt =
      now + Math.max(this.timing.maxSlippage, Math.min(LONG_PAUSE, (this.storeAccess.now() - began) / COUNTING_LOAD));
  }

  async #prune(now: number): Promise<void> {
    const { pruneInterval, pruneOlderThan } = this.timing;
    if (now < this.#pruneAt) return;
    this.#pruneAt = now + LONG_PAUSE;
    const pruned =
      pruneOlderThan === Infinity
        ? 0
        : await this.storeAccess.read((store) => store.prune(now - pruneOlderThan, PRUNE_BATCH));
    // A batch at a time, with a pause in which deliveries and I/O go on.
    this.#pruneAt = this.storeAccess.now() + (pruned < PRUNE_BATCH ? pruneInterval : 1);
  }
}
