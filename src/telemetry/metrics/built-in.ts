/** Every metric that we export by ourselves. */
import { DEFAULT_BUCKETS } from '../../settings/schema/system-schema.js';
import type { Definition } from './family.js';

/** Rounded, so that a bound's label has no tail of digits. */
export function inSeconds(ms: number): number {
  return Number((ms / 1000).toPrecision(15));
}

export const DURATION_BOUNDS: readonly number[] = DEFAULT_BUCKETS.map(inSeconds);

function define(type: Definition['type'], name: string, help: string): Definition {
  return {
    name,
    type,
    help,
    unit: /_seconds(_total)?$/.test(name) ? 's' : name.endsWith('_bytes') ? 'By' : '',
    bounds: type === 'histogram' ? DURATION_BOUNDS : [],
  };
}

/** For a name that was free for applications to use in an earlier release. */
function defineLater(...parameters: Parameters<typeof define>): Definition {
  return { ...define(...parameters), yields: true };
}

/** The bounds and attributes are those of OpenTelemetry's conventions. */
function defineHttp(side: string, help: string, ...further: string[]): Definition & Required<Pick<Definition, 'otel'>> {
  const names = [
    'http.request.method',
    'http.response.status_code',
    'url.scheme',
    'network.protocol.version',
    'error.type',
  ];
  const attributes = Object.fromEntries([...names, ...further].sort().map((name) => [name.replaceAll('.', '_'), name]));
  return {
    ...defineLater('histogram', `http_${side}_request_duration_seconds`, help),
    bounds: [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10],
    otel: { name: `http.${side}.request.duration`, attributes },
  };
}

/** For what may take a moment or a day. */
function defineLong(name: string, help: string): Definition {
  const bounds = [0.001, 0.01, 0.1, 0.5, 1, 5, 10, 30, 60, 300, 900, 3600, 21_600, 86_400];
  return { ...defineLater('histogram', name, help), bounds };
}

export const BUILT_IN = {
  processed: define('counter', 'actor_messages_processed_total', 'Messages whose handler has ended, well or not.'),
  processing: define(
    'histogram',
    'actor_processing_duration_seconds',
    'Time from the start of a handler until it settles.',
  ),
  typeTime: defineLater(
    'counter',
    'actor_message_processing_seconds_total',
    'Time in the handlers of one message type.',
  ),
  typeBlocked: defineLater(
    'counter',
    'actor_message_blocked_seconds_total',
    'The part of that time in which other code blocked the event loop.',
  ),
  typeFailures: defineLater(
    'counter',
    'actor_message_failures_total',
    'Handlers of one message type that have failed.',
  ),
  typeDurations: defineLater(
    'histogram',
    'actor_message_processing_duration_seconds',
    'Time in a handler, by message type.',
  ),
  waiting: define('histogram', 'actor_mailbox_duration_seconds', 'Time that a message waited in the mailbox.'),
  mailboxSize: define('gauge', 'actor_mailbox_size', 'Messages waiting in mailboxes.'),
  hotMessages: defineLater(
    'gauge',
    'actor_hot_messages',
    'Messages that an outlier has handled in about the last minute.',
  ),
  hotTime: defineLater(
    'gauge',
    'actor_hot_processing_seconds',
    "An outlier's time in handlers in about the last minute.",
  ),
  hotMailbox: defineLater('gauge', 'actor_hot_mailbox_size', "An outlier's fullest mailbox in about the last minute."),
  stashSize: define('gauge', 'actor_stash_size', 'Messages in stashes.'),
  running: define('gauge', 'actor_running', 'Actors that have not stopped.'),
  unmeasured: defineLater('gauge', 'actor_unmeasured', 'Running actors that the settings leave out of the metrics.'),
  peak: define('gauge', 'actor_mailbox_peak_size', 'The fullest single mailbox in about the last minute.'),
  oldest: define('gauge', 'actor_processing_oldest_seconds', 'Age of the oldest handler that is still running.'),
  errors: define('counter', 'actor_errors_total', 'Failures in handlers and lifecycle hooks.'),
  restarts: define('counter', 'actor_restarts_total', 'Restarts by a supervisor.'),
  givenUp: defineLater('counter', 'actor_given_up_total', 'Actors that were stopped because they had failed.'),
  unhandled: define('counter', 'actor_messages_unhandled_total', 'Messages that an actor did not understand.'),
  deadLetters: define('counter', 'actor_dead_letters_total', 'Messages that could not be delivered.'),
  asks: define('histogram', 'actor_ask_duration_seconds', 'Time until an ask settles, by the actor asked.'),
  invocations: define(
    'histogram',
    'actor_invocation_duration_seconds',
    'Time from the start of an invoked actor to its end.',
  ),
  runs: defineLong('actor_run_duration_seconds', 'Time from the start of a root machine to its end.'),
  persists: defineLater(
    'histogram',
    'actor_persist_duration_seconds',
    'Time from a call of persist() until its commit or failure.',
  ),
  recoveries: defineLong(
    'actor_recovery_duration_seconds',
    'Time that an actor took to recover its state from the journal.',
  ),
  persisted: defineLater('counter', 'actor_persisted_events_total', 'Events that are known to have been committed.'),
  replayed: defineLater('counter', 'actor_replayed_events_total', 'Events that recoveries have applied.'),
  snapshotSize: {
    ...defineLater('histogram', 'actor_snapshot_size_bytes', 'Size of a snapshot that has been written.'),
    bounds: Array.from({ length: 10 }, (_, index) => 64 * 4 ** index),
  },
  failedSnapshots: defineLater(
    'counter',
    'actor_snapshot_failures_total',
    'Snapshots that could not be taken or written.',
  ),
  stateRunning: defineLater('gauge', 'actor_state_running', 'Machines that are in an atomic state.'),
  stateOldest: defineLater(
    'gauge',
    'actor_state_oldest_seconds',
    'The longest that a machine which is in a state has been there.',
  ),
  stateDuration: defineLong('actor_state_duration_seconds', 'Time from entering a state until a transition leaves it.'),
  stateTransitions: defineLater(
    'counter',
    'actor_state_transitions_total',
    'Transitions from one atomic state to another.',
  ),
  events: define('counter', 'actor_events_total', 'Thresholds passed, blocks of the event loop, and circles of asks.'),
  blocked: defineLater(
    'counter',
    'actor_event_loop_blocked_seconds_total',
    'Time for which the event loop was blocked. Without labels, by no known actor.',
  ),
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
  threadBusy: defineLater(
    'counter',
    'actor_thread_busy_seconds_total',
    "Time for which a worker thread's event loop was at work.",
  ),
  threadBlocked: defineLater(
    'gauge',
    'actor_thread_unresponsive_seconds',
    "How long, at least, a worker thread's event loop has not come round.",
  ),
  threadHeap: defineLater('gauge', 'actor_thread_heap_bytes', "What is in use of a worker thread's heap."),
  threadRestarts: defineLater(
    'counter',
    'actor_thread_restarts_total',
    'Times that a worker thread has ended and been replaced.',
  ),
  remoteSize: {
    ...define('histogram', 'actor_remote_message_size_bytes', 'Size of a serialized message to or from another node.'),
    bounds: Array.from({ length: 10 }, (_, index) => 32 * 4 ** index),
  },
  serialization: define('histogram', 'actor_remote_serialization_duration_seconds', 'Time to serialize a message.'),
  deserialization: define('histogram', 'actor_remote_deserialization_duration_seconds', 'Time to deserialize one.'),
  remoteRefused: define(
    'counter',
    'actor_remote_messages_refused_total',
    'Messages that could not cross between nodes.',
  ),
  members: define('gauge', 'actor_cluster_members', 'Members, as this node sees them.'),
  reachable: define('gauge', 'actor_cluster_member_reachable', 'Whether this node has heard from a member lately.'),
  leader: define('gauge', 'actor_cluster_leader', 'Whether this node sees itself as the leader.'),
  shards: define('gauge', 'actor_cluster_shards', 'Shards that this node owns. A singleton has one.'),
  entities: define('gauge', 'actor_cluster_entities', 'Entities that run on this node.'),
  buffered: define('gauge', 'actor_cluster_buffered_messages', 'Messages that wait on this node for an owner.'),
  remindersPending: define('gauge', 'actor_reminders_pending', 'Reminders in the store that are pending.'),
  remindersOverdue: define(
    'gauge',
    'actor_reminders_overdue_seconds',
    'How long the oldest unfinished try has been due.',
  ),
  deliveries: define('counter', 'actor_reminders_attempts_total', 'Tries at delivering a reminder that have ended.'),
  lateness: {
    ...define('histogram', 'actor_reminders_lateness_seconds', 'Time from when a reminder is due until its first try.'),
    bounds: [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 1800, 3600],
  },
  storageErrors: define(
    'counter',
    'actor_reminders_storage_errors_total',
    'Calls of the store that failed or timed out.',
  ),
  spanDuration: define('histogram', 'span_processing_duration_seconds', 'Duration of each span() and @traced call.'),
  stopwatchTotal: define('histogram', 'stopwatch_duration_seconds', 'Time from the start of a stopwatch to its stop.'),
  stopwatchActive: define(
    'histogram',
    'stopwatch_active_duration_seconds',
    'The part of it in which a handler of the flow ran.',
  ),
  httpServer: defineHttp('server', 'Time to serve an HTTP request.', 'http.route'),
  httpClient: defineHttp('client', 'Time for an HTTP request to another server.', 'server.address', 'server.port'),
  streamsRunning: define('gauge', 'stream_running', 'Pipelines that have not ended.'),
  operatorsRunning: define('gauge', 'stream_operators_running', 'The operators of those pipelines.'),
  streamFailures: define(
    'counter',
    'stream_errors_total',
    'Pipelines that have failed, by the operator that failed first.',
  ),
  flowTime: define(
    'histogram',
    'stream_flow_duration_seconds',
    "An element's time from leaving its source until the sink is done with it.",
  ),
  flowActive: define(
    'histogram',
    'stream_flow_active_duration_seconds',
    'The part of it in which an operator worked on the element.',
  ),
  flowEfficiency: {
    ...define('histogram', 'stream_flow_efficiency_ratio', 'Active time over flow time.'),
    bounds: [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1],
  },
  operatorFlowTime: define(
    'histogram',
    'stream_operator_flow_duration_seconds',
    "An element's time from leaving its source until this operator is done with it.",
  ),
  operatorElements: define(
    'counter',
    'stream_operator_elements_total',
    'Elements that an operator has taken, or a source has given.',
  ),
  operatorProcessing: define(
    'histogram',
    'stream_operator_processing_duration_seconds',
    "An operator's own work on one element.",
  ),
  operatorLatency: define('histogram', 'stream_operator_latency_seconds', 'The wait for an element from upstream.'),
  operatorDemand: define('counter', 'stream_operator_demands_total', 'Requests from downstream.'),
  operatorDemandProcessing: define(
    'histogram',
    'stream_operator_demand_processing_duration_seconds',
    'The work on one such request.',
  ),
  operatorDemandLatency: define(
    'histogram',
    'stream_operator_demand_latency_seconds',
    'The wait for the next request, after giving an element.',
  ),
  connectionElements: define(
    'counter',
    'stream_connection_elements_total',
    'Elements that have passed between two operators.',
  ),
  connectionProcessing: define(
    'histogram',
    'stream_connection_processing_duration_seconds',
    "The downstream operator's work on one of them.",
  ),
  connectionLatency: define('histogram', 'stream_connection_latency_seconds', 'Its wait for one of them.'),
  connectionDemand: define('counter', 'stream_connection_demands_total', 'Requests to the upstream operator.'),
  connectionDemandProcessing: define(
    'histogram',
    'stream_connection_demand_processing_duration_seconds',
    "That operator's work on one request.",
  ),
  connectionDemandLatency: define(
    'histogram',
    'stream_connection_demand_latency_seconds',
    'Its wait for the next request.',
  ),
  boundaryElements: define(
    'counter',
    'stream_boundary_elements_total',
    'Elements that have left the buffer between two operators.',
  ),
  boundaryProcessing: define(
    'histogram',
    'stream_boundary_processing_duration_seconds',
    "An element's time in that buffer.",
  ),
  boundaryDemand: define('counter', 'stream_boundary_demands_total', 'Requests to fill the buffer.'),
  boundaryDemandProcessing: define(
    'histogram',
    'stream_boundary_demand_processing_duration_seconds',
    'Time from such a request until an element comes.',
  ),
  faults: define('counter', 'actorscope_errors_total', 'Faults in telemetry, which did not reach the application.'),
  uptime: define(
    'gauge',
    'actorscope_uptime_seconds',
    'Time since the process began, which no total here is older than.',
  ),
  seriesSets: define('gauge', 'actorscope_series_sets', 'Series sets held, of at most metrics.max-series.'),
  seriesRefused: define(
    'counter',
    'actorscope_series_refused_total',
    'Times that a limit sent something to a shared series.',
  ),
  spansDropped: define('counter', 'actorscope_spans_dropped_total', 'Sampled spans that were not exported.'),
  tracesKept: define('counter', 'actorscope_traces_kept_total', 'Unsampled traces that tail sampling has kept.'),
  tracesPassedOver: define(
    'counter',
    'actorscope_traces_over_budget_total',
    'Traces that it would have kept, but for its budget.',
  ),
  recordsLost: define('counter', 'actorscope_kept_spans_lost_total', 'Spans that are missing from kept traces.'),
  recordBytes: define(
    'gauge',
    'actorscope_tail_sampling_memory_bytes',
    'Estimated memory of the records, of at most tail-sampling.max-memory.',
  ),
  exportsFailed: define('counter', 'actorscope_exports_failed_total', 'Exports and connections that failed.'),
  linesDropped: define(
    'counter',
    'actorscope_lines_dropped_total',
    "Lines for StatsD, Graphite or a worker thread's logger that were not sent.",
  ),
} satisfies Record<string, Definition>;
