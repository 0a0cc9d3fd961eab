/** Hot path. What one actor, or one group, has done in about the last minute. */

/** Milliseconds. A window is six whole periods and the current one, so between 60 and 70 seconds. */
export const PERIOD = 10_000;
export const PERIODS = 7;

export interface Figures {
  readonly messages: number;
  /** Milliseconds in handlers that have ended. */
  readonly time: number;
  /** The longest of those handlers. */
  readonly longest: number;
  /** The most messages that have waited at once. */
  readonly mailbox: number;
}

const NOTHING: Figures = { messages: 0, time: 0, longest: 0, mailbox: 0 };

function together(one: Figures, other: Figures): Figures {
  return {
    messages: one.messages + other.messages,
    time: one.time + other.time,
    longest: Math.max(one.longest, other.longest),
    mailbox: Math.max(one.mailbox, other.mailbox),
  };
}

/** Its own fields are those of the current period. */
export class Activity {
  messages = 0;
  time = 0;
  longest = 0;
  mailbox = 0;
  #periods: Figures[] = [];
  /** Those whole periods, together. */
  #before = NOTHING;

  get window(): Figures {
    return together(this.#before, this);
  }

  handled(duration: number): void {
    this.messages++;
    this.time += duration;
    if (duration > this.longest) this.longest = duration;
  }

  /** `passed` periods have ended. */
  turn(passed: number): void {
    for (let period = Math.min(passed, PERIODS); period > 0; period--) {
      this.#periods = [...this.#periods.slice(2 - PERIODS), together(NOTHING, this)];
      this.messages = this.time = this.longest = this.mailbox = 0;
    }
    this.#before = this.#periods.reduce(together);
  }
}
