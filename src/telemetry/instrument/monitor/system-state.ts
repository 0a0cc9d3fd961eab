import type { Clock } from '../../../probe/clock.js';
import type { Setup } from '../setup.js';
import type { Watchdog, Watched } from './watchdog.js';

/** What the monitors of one system's actors share. */
export interface SystemState {
  readonly clock: Clock;
  readonly isolatesHandlers: boolean;
  /** Replaced by each call of `instrument()`. */
  readonly setup: Setup;
  /** True after `uninstrument()`. Handlers and asks that began before it may still end. */
  readonly detached: boolean;
  readonly watchdog: Pick<Watchdog<Watched>, 'watch' | 'forget' | 'wakeAt'>;
  /** How many suspended handlers are listed behind another one of the same actor. */
  overlapping: number;
}
