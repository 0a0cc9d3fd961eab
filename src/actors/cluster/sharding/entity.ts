/**
 * Hot path. One id of a shard: its running instance, and the messages that wait for its next one. That is not even
 * constructed until the one before has stopped with all its descendants, here or on the shard's previous owner.
 */
import {
  ActorCell,
  Drain,
  failAsk,
  isIdle,
  Terminated,
  withDescendants,
  type Actor,
  type ShardOwnership,
  type SpawnOptions,
} from '../../runtime/extension.js';
import type { Lease } from '../membership/lease.js';
import { releaseReceipt, type TransitEnvelope } from '../../remote/transit.js';
import { reportTimersAtHandOver, reportTimersAtPassivation } from './dropped-timers.js';
import type { RegionCell } from './region-cell.js';

/**
 * An entity is passivated at its third idle sweep. Sweeps are half of `passivateAfter` apart, and the first may come
 * right after its last message.
 */
const IDLE_SWEEPS = 3;

/** How a region's entities are created and passivated. */
export interface EntitySpec {
  readonly cell: RegionCell;
  readonly factory: (id: string) => Actor;
  readonly spawn: SpawnOptions;
  /** 0 for a singleton. */
  readonly shards: number;
  readonly passivateAfter: number;
}

/** What an entity needs of its shard. */
export interface EntityHome {
  readonly spec: EntitySpec;
  readonly lease: Lease;
  readonly token: number;
  readonly entities: Map<string, Entity>;
  /** The entities that have an instance, and the messages that wait for one. The entities keep these up to date. */
  readonly load: { running: number; held: number };
  /** Whether no instance may start here any more. */
  readonly ended: boolean;
  runsElsewhere(id: string): boolean;
  deadLetter(reason: 'stopped' | 'mailbox-full', id: string, envelope: TransitEnvelope): void;
}

function deliverTo(cell: ActorCell, envelope: TransitEnvelope): void {
  cell.deliver(envelope.message, envelope.sender, envelope.carried);
  releaseReceipt(envelope);
}

export class Entity implements ShardOwnership {
  #cell: ActorCell | undefined;
  #started = false;
  /** Whether the instance has called `passivate()`, and gets no more of the region's messages. */
  #passivating = false;
  #held: TransitEnvelope[] | undefined;
  #idleSweeps = 0;

  constructor(
    private readonly home: EntityHome,
    private readonly id: string,
  ) {
    home.entities.set(id, this);
  }

  get token(): number {
    return this.home.token;
  }

  get sharded(): boolean {
    return this.home.spec.shards > 0;
  }

  get idle(): boolean {
    return this.#held === undefined && (this.#cell === undefined || isIdle(this.#cell));
  }

  mayRun(): boolean {
    this.#idleSweeps = 0;
    return this.home.lease.holds();
  }

  deliver(envelope: TransitEnvelope): void {
    const { home, id } = this;
    const cell = this.#cell;
    if (cell?.stopping === false && !this.#passivating) return deliverTo(cell, envelope);
    if (cell === undefined && !this.#started && !home.runsElsewhere(id)) return this.start(envelope);
    const full = (this.#held?.length ?? 0) >= (home.spec.spawn.mailbox?.capacity ?? Infinity);
    return full ? home.deadLetter('mailbox-full', id, envelope) : this.#hold([envelope]);
  }

  /** Makes the instance, and gives it its first message. If that fails, it reports why. */
  start(first?: TransitEnvelope): void {
    const { home, id } = this;
    const { cell: region, factory, spawn } = home.spec;
    this.#started = true;
    region.system.within(first?.carried, () => {
      try {
        this.#cell = new ActorCell(region, encodeURIComponent(id), () => factory(id), { ...spawn, ownership: this });
      } catch (error) {
        home.entities.delete(id);
        failAsk(first?.sender, error);
        region.countFailure(error);
        region.system.failure(region, error, first?.message, 'stop');
        if (first !== undefined) region.deliver(first.message, first.sender);
      }
    });
    const cell = this.#cell;
    if (cell === undefined) return this.#dropHeld();
    home.load.running++;
    void cell.whenStopped().then(() => this.#stopped());
    if (first !== undefined) deliverTo(cell, first);
    // These are the messages that the constructor has sent to its own id.
    for (const envelope of this.#takeHeld()) this.deliver(envelope);
  }

  /** Gives way to a new `Entity`, which gets the held messages, if an instance may start now. */
  resume(): void {
    const { home, id } = this;
    if (this.#cell !== undefined || home.runsElsewhere(id)) return;
    home.entities.delete(id);
    if (home.ended || !home.lease.holds()) return this.#dropHeld();
    for (const envelope of this.#takeHeld()) (home.entities.get(id) ?? new Entity(home, id)).deliver(envelope);
  }

  /** `cell` is the instance that asks for it. */
  passivate(cell: ActorCell): void {
    if (cell.stopping || this.#passivating) return;
    this.#passivating = true;
    reportTimersAtPassivation(cell, [cell]);
    cell.timers?.cancelAll();
    // Outside a handler the messages stay. Otherwise a `preStart` that passivates would pass them on for ever.
    if (cell.handling) this.#hold(cell.takeWaiting().filter(({ message }) => !(message instanceof Terminated)));
    const { system } = cell;
    void new Drain(system, system.stopTimeout).untilIdle(
      () => [cell],
      () => this.#stopPassivated(cell),
    );
  }

  /** Passivates an entity that has been idle for long enough. */
  sweep(): void {
    const cell = this.#cell;
    if (cell === undefined) return;
    if (!this.idle || withDescendants([cell]).some(({ stashSize }) => stashSize > 0)) this.#idleSweeps = 0;
    else if (++this.#idleSweeps >= IDLE_SWEEPS) this.#stopPassivated(cell);
  }

  /** Stops the instance, for a shard that this node gives up. Resolves when it has stopped. */
  async handOver(): Promise<void> {
    const cell = this.#cell;
    if (cell?.stopping === false) reportTimersAtHandOver(cell);
    cell?.stop();
    this.#dropHeld();
    await cell?.whenStopped();
  }

  #stopPassivated(cell: ActorCell): void {
    if (!cell.stopping) reportTimersAtPassivation(cell, withDescendants([cell]));
    cell.stop();
  }

  #stopped(): void {
    this.#cell = undefined;
    this.home.load.running--;
    this.resume();
  }

  #hold(envelopes: TransitEnvelope[]): void {
    for (const envelope of envelopes) (this.#held ??= []).push(envelope);
    this.home.load.held += envelopes.length;
  }

  #takeHeld(): TransitEnvelope[] {
    const held = this.#held ?? [];
    this.#held = undefined;
    this.home.load.held -= held.length;
    return held;
  }

  #dropHeld(): void {
    for (const envelope of this.#takeHeld()) this.home.deadLetter('stopped', this.id, envelope);
  }
}
