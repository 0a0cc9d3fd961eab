/**
 * Hot path. Finds the busiest actors of one group, in memory that does not grow with the group.
 *
 * A few actors have a place, and are counted exactly. The others count together in a row of cells, by a hash of their paths.
 * When a cell is well above the average, the actor that has just added to it takes the place of the least busy one. A busy
 * actor fills its cell the fastest, so it is soon the one, and a quiet one that was taken by chance soon loses its place.
 */
import { Activity, PERIOD, PERIODS, type Figures } from './activity.js';

const PLACES = 32;
const CELLS = 1024;
/** A cell stands out at this many times the average cell, or the average actor if that is more. */
const STANDS_OUT = 3;
/** The least that counts for a cell in one period, and for a mailbox. */
const LEAST = { messages: 5, time: 10, mailbox: 10 };

/** An actor, as a ranking sees it. The last three fields are the ranking's. */
export interface Ranked {
  readonly path: string;
  /** Whether its path may become a label. */
  readonly nameable: boolean;
  place: Place | undefined;
  /** The last period in which it has handled a message, or -1. */
  activeIn: number;
  /** Its cell, or -1 until that is needed. */
  cell: number;
}

/** It holds the actor's path and not the actor, so it lasts beyond a stop, and a later actor at that path goes on in it. */
export class Place extends Activity {
  /** Whether another actor has taken it. */
  lost = false;
  nameable = false;

  constructor(readonly path: string) {
    super();
  }
}

function cellOf(path: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < path.length; index++) hash = Math.imul(hash ^ path.charCodeAt(index), 0x01000193);
  return (hash ^ (hash >>> 15)) & (CELLS - 1);
}

export class Ranking {
  /** Of the whole group. Its `mailbox` is that of all mailboxes together. */
  readonly #total = new Activity();
  readonly #places = new Map<string, Place>();
  /** Messages and time for each cell, in this period. It is made when the places first run out. */
  #cells: Float32Array | undefined;
  /** For each period of the window, how many actors were last active in it. */
  readonly #lastActive = new Array<number>(PERIODS).fill(0);
  #period = 0;
  #periodEndsAt = -Infinity;
  #waiting = 0;
  /** A mailbox that passes this size takes a place. */
  #mailboxBar = LEAST.mailbox;

  handled(actor: Ranked, duration: number, now: number): void {
    if (now >= this.#periodEndsAt) this.#turn(now);
    this.#total.handled(duration);
    if (actor.activeIn !== this.#period) this.#activate(actor);
    const { place } = actor;
    if (place !== undefined && !place.lost) place.handled(duration);
    else this.#countInCell(actor, duration);
  }

  /** A mailbox of one message counts as empty, so the caller may leave out changes between 0 and 1. */
  mailboxChanged(actor: Ranked, from: number, to: number, now: number): void {
    if (now >= this.#periodEndsAt) this.#turn(now);
    const before = this.#waiting;
    this.#waiting += (to > 1 ? to : 0) - (from > 1 ? from : 0);
    this.#total.mailbox = Math.max(this.#total.mailbox, before, this.#waiting);
    const size = Math.max(from, to);
    let { place } = actor;
    if (place === undefined || place.lost) {
      if (size <= this.#mailboxBar && this.#places.size === PLACES) return;
      place = this.#seat(actor);
    }
    if (size > place.mailbox) place.mailbox = size;
  }

  /** `active` is how many actors have handled a message in the window. */
  read(now: number): { total: Figures; active: number; places: Place[] } {
    if (now >= this.#periodEndsAt) this.#turn(now);
    const active = this.#lastActive.reduce((sum, count) => sum + count);
    return { total: this.#total.window, active, places: [...this.#places.values()] };
  }

  hideNames(): void {
    for (const place of this.#places.values()) place.nameable = false;
  }

  #activate(actor: Ranked): void {
    if (actor.activeIn >= 0 && actor.activeIn > this.#period - PERIODS) this.#lastActive[actor.activeIn % PERIODS]!--;
    this.#lastActive[(actor.activeIn = this.#period) % PERIODS]!++;
    if (this.#places.has(actor.path)) this.#seat(actor);
  }

  #countInCell(actor: Ranked, duration: number): void {
    if (this.#places.size < PLACES) return this.#seat(actor).handled(duration);
    const cells = (this.#cells ??= new Float32Array(2 * CELLS));
    if (actor.cell < 0) actor.cell = cellOf(actor.path);
    const at = 2 * actor.cell;
    const messages = ++cells[at]!;
    const time = (cells[at + 1]! += duration);
    const total = this.#total;
    const bar = STANDS_OUT / Math.min(CELLS, this.#lastActive[this.#period % PERIODS]!);
    if (messages <= LEAST.messages + total.messages * bar && time <= LEAST.time + total.time * bar) return;
    cells[at] = cells[at + 1] = 0;
    this.#seat(actor).handled(duration);
  }

  #seat(actor: Ranked): Place {
    let place = this.#places.get(actor.path);
    if (place === undefined) {
      if (this.#places.size === PLACES) this.#free(this.#leastBusy());
      this.#places.set(actor.path, (place = new Place(actor.path)));
    }
    place.nameable = actor.nameable;
    return (actor.place = place);
  }

  /**
   * Each actor is judged by the measure in which it is nearest to the busiest. The newest is spared, because it has had no
   * time to show anything. This also raises the bar for mailboxes, so that an even backlog does not keep changing the places.
   */
  #leastBusy(): Place {
    const places = [...this.#places.values()].slice(0, -1);
    const windows = places.map(({ window }) => window);
    const most = (measure: keyof Figures, least: number): number =>
      Math.max(least, ...windows.map((it) => it[measure]));
    const [messages, time] = [most('messages', 1), most('time', LEAST.time)];
    const mailbox = most('mailbox', 4 * LEAST.mailbox);
    const scores = windows.map((it) => Math.max(it.messages / messages, it.time / time, it.mailbox / mailbox));
    const sizes = places.map((place) => place.mailbox).sort((a, b) => a - b);
    this.#mailboxBar = Math.max(LEAST.mailbox, 2 * sizes[PLACES / 2]!);
    return places[scores.indexOf(Math.min(...scores))]!;
  }

  #free(place: Place): void {
    place.lost = true;
    this.#places.delete(place.path);
  }

  #turn(now: number): void {
    const first = this.#periodEndsAt === -Infinity;
    const passed = first ? 1 : Math.floor((now - this.#periodEndsAt) / PERIOD) + 1;
    this.#periodEndsAt = (first ? now : this.#periodEndsAt) + passed * PERIOD;
    for (let step = 1; step <= Math.min(passed, PERIODS); step++) this.#lastActive[(this.#period + step) % PERIODS] = 0;
    this.#period += passed;
    this.#cells?.fill(0);
    this.#mailboxBar = LEAST.mailbox;
    this.#total.turn(passed);
    for (const place of this.#places.values()) {
      place.turn(passed);
      const { messages, mailbox } = place.window;
      if (messages === 0 && mailbox === 0) this.#free(place);
    }
  }
}
