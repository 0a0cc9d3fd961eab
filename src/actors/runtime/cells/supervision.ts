import { printError } from '../../../diagnostics/faults.js';
import { show } from '../../../diagnostics/show.js';
import type { Directive } from '../../../probe/capabilities/supervision.js';
import { applicationClock, type Clock } from '../../../probe/clock.js';
import { checkKeys, checkNumber } from '../checks.js';

/** What happens when the spawned actor fails. */
export interface SupervisorOptions {
  /** `restart` by default. A function chooses for each error. */
  strategy?: Directive | ((error: unknown) => Directive) | undefined;
  /** The most restarts allowed in the period `within`. At the next failure the actor stops instead. Default 10. */
  maxRestarts?: number | undefined;
  /** The period in which restarts are counted, in milliseconds. Default 60,000. */
  within?: number | undefined;
  /** The pause before a restart, in milliseconds. It doubles with each restart in the period. Default 10 to 1000. */
  backoff?: { min?: number | undefined; max?: number | undefined } | undefined;
}

/** In place of a `strategy` that is a function of another thread. It never rejects. */
export interface RemoteStrategy extends SupervisorOptions {
  elsewhere?: (error: unknown) => Promise<Directive>;
}

const DIRECTIVES: readonly unknown[] = ['restart', 'resume', 'stop', 'escalate'] satisfies Directive[];
const MAX_RESTART_LIMIT = 10_000;
/** After this many doublings any back-off has reached its maximum. */
const MAX_DOUBLINGS = 64;

export function checkSupervisor(supervisor: Directive | SupervisorOptions | undefined): void {
  if (supervisor === undefined) return;
  const options = typeof supervisor === 'string' ? { strategy: supervisor } : supervisor;
  checkKeys('supervisor', options, ['strategy', 'maxRestarts', 'within', 'backoff']);
  const { strategy, maxRestarts, within, backoff } = options;
  if (strategy !== undefined && typeof strategy !== 'function' && !DIRECTIVES.includes(strategy)) {
    throw new TypeError(`A strategy is ${DIRECTIVES.join(', ')} or a function, not ${show(strategy)}.`);
  }
  checkNumber('maxRestarts', maxRestarts, { least: 0, most: MAX_RESTART_LIMIT, whole: true, infinite: true });
  checkNumber('within', within, { least: 1, infinite: true });
  checkKeys('backoff', backoff, ['min', 'max']);
  checkNumber('backoff.min', backoff?.min, { least: 0 });
  checkNumber('backoff.max', backoff?.max, { least: backoff?.min ?? 0 });
}

/** Decides about one actor's failures, and remembers its recent restarts. */
export class Supervisor {
  readonly #options: SupervisorOptions;
  readonly #restarts: number[] = [];
  /** The clock whose times `#restarts` holds. */
  #clock: Clock | undefined;

  constructor(
    private readonly path: string,
    supervisor: Directive | SupervisorOptions = {},
  ) {
    this.#options = typeof supervisor === 'string' ? { strategy: supervisor } : supervisor;
  }

  /** What the strategy says. A restart still has to be granted. */
  choose(error: unknown): Directive | Promise<Directive> {
    const { elsewhere } = this.#options as RemoteStrategy;
    return elsewhere === undefined ? this.chooseHere(error) : elsewhere(error);
  }

  chooseHere(error: unknown): Directive {
    const { strategy = 'restart' } = this.#options;
    if (typeof strategy === 'string') return strategy;
    try {
      const directive = strategy(error);
      if (DIRECTIVES.includes(directive)) return directive;
      throw new TypeError(`It returned ${show(directive)}, which is none of ${DIRECTIVES.join(', ')}.`);
    } catch (cause) {
      printError(`actorscope: the supervisor strategy of ${this.path} failed, so the failure is escalated`, cause);
      return 'escalate';
    }
  }

  /** Counts a restart, or returns false if the period has had all that are allowed. */
  grantRestart(systemClock: Clock): boolean {
    const { maxRestarts = 10, within = 60_000 } = this.#options;
    const restarts = this.#restarts;
    const clock = applicationClock(systemClock);
    // A test has installed or removed fake timers, and times from before that cannot be compared with the present.
    if (clock !== this.#clock) restarts.length = 0;
    this.#clock = clock;
    const now = clock.now();
    while (restarts.length > 0 && restarts[0]! <= now - within) restarts.shift();
    if (restarts.length >= maxRestarts) return false;
    if (maxRestarts === Infinity && restarts.length === MAX_DOUBLINGS) restarts.shift();
    restarts.push(now);
    return true;
  }

  /** The pause before the restart that was last granted. */
  get backoff(): number {
    const { min = 10, max = Math.max(min, 1000) } = this.#options.backoff ?? {};
    return Math.min(max, min * 2 ** Math.min(this.#restarts.length - 1, MAX_DOUBLINGS));
  }

  get leastBackoff(): number {
    const { min = 10, max = Infinity } = this.#options.backoff ?? {};
    return Math.min(min, max);
  }
}
