/** Every metric that we export by ourselves. */
import type { Definition } from './family.js';

/** From 10 µs to 30 s. */
export const DURATION_BOUNDS: readonly number[] = [
  0.00001, 0.000025, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5,
  5, 10, 30,
];

function define(type: Definition['type'], name: string, help: string): Definition {
  return {
    name,
    type,
    help,
    unit: /_seconds(_total)?$/.test(name) ? 's' : '',
    bounds: type === 'histogram' ? DURATION_BOUNDS : [],
  };
}

export const BUILT_IN = {
  processed: define('counter', 'actor_messages_processed_total', 'Messages whose handler has ended, well or not.'),
  processing: define(
    'histogram',
    'actor_processing_duration_seconds',
    'Time from the start of a handler until it settles.',
  ),
  waiting: define('histogram', 'actor_mailbox_duration_seconds', 'Time that a message waited in the mailbox.'),
  mailboxSize: define('gauge', 'actor_mailbox_size', 'Messages waiting in mailboxes.'),
  stashSize: define('gauge', 'actor_stash_size', 'Messages in stashes.'),
  running: define('gauge', 'actor_running', 'Actors that have not stopped.'),
  peak: define('gauge', 'actor_mailbox_peak_size', 'The fullest single mailbox in about the last minute.'),
  oldest: define('gauge', 'actor_processing_oldest_seconds', 'Age of the oldest handler that is still running.'),
  errors: define('counter', 'actor_errors_total', 'Failures in handlers and lifecycle hooks.'),
  restarts: define('counter', 'actor_restarts_total', 'Restarts by a supervisor.'),
  unhandled: define('counter', 'actor_messages_unhandled_total', 'Messages that an actor did not understand.'),
  deadLetters: define('counter', 'actor_dead_letters_total', 'Messages that could not be delivered.'),
  asks: define('histogram', 'actor_ask_duration_seconds', 'Time until an ask settles, by the actor asked.'),
  events: define('counter', 'actor_events_total', 'Thresholds passed, and circles of asks.'),
  logEvents: define('counter', 'actor_log_events_total', 'Lines that actors wrote through loggerFor().'),
  routing: define(
    'histogram',
    'actor_router_routing_duration_seconds',
    'Time that a router took to pass a message on.',
  ),
  dispatcherQueue: define('gauge', 'actor_dispatcher_queue_size', 'Actors waiting for a turn.'),
  dispatcherWait: define(
    'histogram',
    'actor_dispatcher_queue_duration_seconds',
    'Time that an actor waited for a turn.',
  ),
  dispatcherTurns: define('counter', 'actor_dispatcher_turns_total', 'Turns given to actors.'),
  dispatcherBusy: define('counter', 'actor_dispatcher_busy_seconds_total', 'Time for which turns held the event loop.'),
  spanDuration: define('histogram', 'span_processing_duration_seconds', 'Duration of each span() and @traced call.'),
  stopwatchTotal: define('histogram', 'stopwatch_duration_seconds', 'Time from the start of a stopwatch to its stop.'),
  stopwatchActive: define(
    'histogram',
    'stopwatch_active_duration_seconds',
    'The part of it in which a handler of the flow ran.',
  ),
  faults: define('counter', 'actorscope_errors_total', 'Faults in telemetry, which did not reach the application.'),
  seriesSets: define('gauge', 'actorscope_series_sets', 'Series sets held, of at most metrics.max-series.'),
  seriesRefused: define(
    'counter',
    'actorscope_series_refused_total',
    'Times that a limit sent something to a shared series.',
  ),
  spansDropped: define('counter', 'actorscope_spans_dropped_total', 'Sampled spans that were not exported.'),
  exportsFailed: define('counter', 'actorscope_exports_failed_total', 'Exports and connections that failed.'),
  linesDropped: define('counter', 'actorscope_lines_dropped_total', 'StatsD and Graphite lines that were not sent.'),
} satisfies Record<string, Definition>;
