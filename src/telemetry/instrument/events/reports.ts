/** The log lines that we write about the application's actors. */
import { fault } from '../../../diagnostics/faults.js';
import { heldBack, Throttle } from '../../../diagnostics/throttle.js';
import type { Directive } from '../../../probe/capabilities/supervision.js';
import type { Clock } from '../../../probe/clock.js';
import type { FlowContext } from '../../context/flow-context.js';
import { Loggers, standardLogger } from '../../logging/loggers.js';
import type { AnyLogger } from '../../logging/pino-internals.js';
import { takesOwnLines, writeOwnLine } from '../../logging/pino-levels.js';
import { logError } from './loggable-error.js';
import { runWith } from '../../context/active.js';

/** Lines in ten seconds about one kind of thing in one class of actor. */
const BURST = { error: 10, warn: 3 };

export type Threshold = 'mailbox-size' | 'mailbox-time' | 'processing-time';

/** What counts in `actor_events_total`. */
export type CountedEvent = Threshold | 'event-loop-blocked' | 'ask-cycle' | 'slow-recovery' | 'recovery-failed';

export interface Report {
  readonly event: CountedEvent | 'dead-letter' | 'failure';
  /** What is done about a failure. */
  readonly directive?: Directive | undefined;
  readonly level: 'error' | 'warn';
  /** Reports with the same key share a rate. */
  readonly key: string;
  /** Empty if it is about no actor. */
  readonly path: string;
  readonly within: FlowContext;
  /** Called only where the line is wanted. */
  line(): [fields: object, message: string];
}

let listener: ((system: string, report: Report) => void) | undefined;

/** Hears every report, also those that are not logged. Returns a function that undoes it. */
export function listenToReports(next: NonNullable<typeof listener>): () => void {
  listener = next;
  return () => (listener = undefined);
}

export function reportsAreHeard(): boolean {
  return listener !== undefined;
}

export function hearReport(system: string, report: Report): void {
  listener?.(system, report);
}

export class Reports {
  readonly #loggers: Loggers<Report>;
  readonly #throttles: Record<Report['level'], Throttle>;

  constructor(
    private readonly system: string,
    logger: AnyLogger | undefined,
    clock: Clock,
  ) {
    const now = (): number => clock.now();
    this.#loggers = new Loggers(logger ?? standardLogger(2));
    this.#throttles = { error: new Throttle(now, BURST.error), warn: new Throttle(now, BURST.warn) };
  }

  /** Returns whether the logger takes such lines, also if this one is held back. */
  write(report: Report): boolean {
    try {
      hearReport(this.system, report);
      const logger = this.#loggers.create(report.path === '' ? undefined : report);
      if (!takesOwnLines(logger, report.level)) return false;
      const held = this.#throttles[report.level].pass(report.key);
      if (held === undefined) return true;
      const [fields, message] = report.line();
      const log = (further: object): void =>
        writeOwnLine(
          logger,
          report.level,
          { actor_system: this.system, ...fields, ...further },
          message + heldBack(held),
        );
      runWith(report.within, () => ('err' in fields ? logError(fields.err, (err) => log({ err })) : log({})));
      return true;
    } catch (error) {
      fault('logging', 'the logger threw', error);
      return false;
    }
  }
}
