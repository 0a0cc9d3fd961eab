/* eslint-disable @typescript-eslint/explicit-function-return-type -- the types are inferred from the schema */
/** A system's settings: what `instrument()` takes. */
import type { MeterProvider } from '@opentelemetry/api';
import type { BaseLogger, Logger } from 'pino';
import { optional, section, setting, table } from './nodes.js';
import {
  actorSelector,
  callback,
  choice,
  duration,
  flag,
  hasMethods,
  codeOnly,
  listOf,
  namePattern,
  number,
  orCallback,
  orNull,
  pattern,
  tagValue,
  text,
} from './values.js';

type Method<Result, Rest extends unknown[]> = { call(message: unknown, ...rest: Rest): Result }['call'];

/** Made from a method, so that a function for one's own message type fits. An interface keeps that in declarations. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface OfMessage<Result, Rest extends unknown[] = []> extends Method<Result, Rest> {}

/** Any pino logger, whatever levels it has added. */
export type PinoLogger = BaseLogger & Pick<Logger, 'bindings' | 'isLevelEnabled'>;

/** A logger made by `winston.createLogger()`, or a child of one. */
export interface WinstonLogger {
  readonly levels: Readonly<Record<string, number>>;
  readonly transports: readonly object[];
  level: string;
  isLevelEnabled(level: string): boolean;
}

/** A pattern for the message's type, a class of which it is an instance, or a predicate. */
export type MessageMatcher = string | OfMessage<boolean> | (abstract new (...parameters: never) => unknown);

const messageMatchers = listOf(orCallback<Exclude<MessageMatcher, string>>()(pattern));

export function filter(description: string, includes: string[], kind = actorSelector) {
  return section(description, {
    includes: setting(listOf(kind), includes, 'Patterns of which one must match.'),
    excludes: setting(listOf(kind), [], 'Patterns of which none may match.'),
  });
}

export function tags(description: string) {
  return table(description, { check: text.parse, example: 'team' }, optional(tagValue, "The tag's value."));
}

function spanKind(description: string, operation: string) {
  return section(description, {
    operation: setting(text, operation, "The first part of the span's name."),
    tags: tags('Attributes for each span of this kind. Each adds a little to its size.'),
  });
}

const tracing = section('Spans. Tokens and MDC fields travel whatever is set here.', {
  enabled: setting(flag, true, 'The off switch for spans. Off in any source wins over everything else.'),
  actors: filter('Who gets spans. The others pass context on, at no cost for a span.', ['/user/**']),
  start: filter('Who may begin a trace, with a message that arrives outside one.', ['/user/**']),
  messages: section('Which messages may begin a trace. Checked for each message that arrives outside one.', {
    includes: setting(
      messageMatchers,
      [],
      'Patterns for the type; in code also classes and predicates. Empty means all.',
    ),
    excludes: setting(messageMatchers, [], 'The same. A match here wins.'),
  }),
  filter: optional(callback<OfMessage<boolean, [{ inTrace: boolean }]>>(), "Returns false to drop a message's span."),
  lifecycle: setting(flag, true, 'Spans for start, restart and stop: two more for each short-lived actor in a trace.'),
  systemMessages: setting(
    flag,
    false,
    'A span for each create, stop, watch, unwatch and supervise in a sampled trace.',
  ),
  appendLogs: setting(
    flag,
    true,
    "Adds each log line's level and message to the active span, which makes spans larger.",
  ),
  autoTrace: setting(
    choice('off', 'on', 'when-debug'),
    'off',
    'Spans for untraced actors and for timers inside sampled traces: off, on or when-debug. Makes traces larger.',
  ),
  messageFormat: setting(
    orCallback<OfMessage<string | undefined>>()(choice('none', 'string')),
    'none',
    'With string, or a function in code, spans hold up to 1024 characters of each message, secrets included.',
  ),
  newTracesPerSecond: setting(
    orNull(number(0, 1e9, 'number')),
    100,
    "How many traces messages may begin under an application's own SDK. With null, each may cost a span.",
  ),
  maxSpansPerTrace: setting(
    number(1, 1e9),
    1000,
    'Past this many spans in this process, a flow goes on in a new trace. Larger traces are slow to show.',
  ),
  maxTraceAge: setting(duration(1), '5m', 'Past this age, a flow goes on in a new trace, and is sampled anew.'),
  scheduler: section('Timers set by scheduleOnce.', {
    connectTraces: setting(
      flag,
      true,
      "The timer's message stays in the flow that set it, whose context is held until then.",
    ),
    buildSpans: setting(flag, false, 'One more span for each timer that fires.'),
  }),
  includeResource: setting(
    flag,
    true,
    "Ends a span's name with the actor's class and the message's type. Off gives fewer names.",
  ),
  spans: section('Names and fixed attributes, by kind of span.', {
    receive: spanKind('The handling of one message.', 'actor.receive'),
    ask: spanKind('The wait for a reply.', 'actor.ask'),
    start: spanKind("An actor's start.", 'actor.start'),
    restart: spanKind("An actor's restart.", 'actor.restart'),
    stop: spanKind("An actor's stop.", 'actor.stop'),
    systemMessage: spanKind('A system message.', 'actor.system-message'),
    invoke: spanKind('An XState invocation.', 'actor.invoke'),
    run: spanKind('The run of an XState machine that can finish.', 'actor.run'),
    reminder: spanKind('A try at delivering a reminder.', 'actor.reminder'),
    persist: spanKind("A persistent actor's write of events.", 'actor.persist'),
    recover: spanKind("A persistent actor's recovery.", 'actor.recover'),
    operator: spanKind('An element in an operator of a traceable stream.', 'stream.operator'),
    timer: spanKind('A timer that fires.', 'actor.timer'),
  }),
});

/** Milliseconds. */
export const DEFAULT_BUCKETS: readonly number[] = [
  0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000,
];

function checkGroupName(name: string): void {
  // An object lists keys that are numbers first, which would change the order of the groups.
  if (/^\d*$/.test(name.trim()) || name === '_other')
    throw new Error("A group's name is not empty, a number or _other.");
}

const metrics = section('Metrics. A series set is about 55 Prometheus series, and more if its actors are asked.', {
  enabled: setting(flag, true, 'The off switch for metrics. Off in any source wins over everything else.'),
  actors: filter('Who is measured. The others count nowhere.', ['/user/**']),
  track: filter('Who gets a series set of its own, labelled with its path.', []),
  doomsdayWildcard: setting(
    flag,
    false,
    'Allows track to match every actor, which fills max-series in a large system.',
  ),
  groups: table(
    'Named groups. An actor counts in the first that matches. Each costs a series set for each class in it.',
    { check: checkGroupName, example: 'workers' },
    filter("The group's members.", []),
  ),
  autoGrouping: filter('Who is grouped by the chain of classes down to it. The rest count under _other.', ['**']),
  routers: filter('Which routers have their routing timed, and their path as a label, on their routees too.', ['**']),
  dispatchers: filter('Which dispatchers are measured, by name or by system/name.', ['**'], {
    ...namePattern,
    target: 'dispatcher',
  }),
  spans: filter(
    'Which span() and @traced calls are timed, by name. Each name is 23 series or more.',
    ['**'],
    namePattern,
  ),
  mailboxSize: setting(flag, true, 'The gauges for mailbox size and peak size. Costs a comparison for each message.'),
  messageTypeHistograms: setting(
    flag,
    false,
    "A histogram of the handlers' time for each message type. Each is 23 series.",
  ),
  hotActors: setting(
    flag,
    true,
    'Exports the paths of actors that stand far out in their group. Turn it off where ids are private.',
  ),
  eventStream: setting(
    flag,
    true,
    'Counts dead letters, unhandled messages and log lines. Costs an addition for each.',
  ),
  durationBuckets: setting(
    { ...listOf(duration(0.001), 100), impliedItems: DEFAULT_BUCKETS },
    [],
    'The upper bounds of the histograms of durations. Empty means 20, from 10 µs to 30 s. Each is a series.',
  ),
  maxSeries: setting(
    number(1, 1e6),
    2000,
    'The most series sets in a system, and tag sets in a custom metric. Bounds memory and scrape time.',
  ),
  maxMessageTypes: setting(
    number(1, 1e5),
    50,
    'The most message types, and error types, in a series set. Each is one series.',
  ),
  maxStates: setting(
    number(0, 1e4),
    100,
    'The most XState states in a series set, and a fifth of its most transitions. A state is up to 20 series. 0 is off.',
  ),
  seriesRetention: setting(
    duration(0),
    '5m',
    "How long a set outlives its actors; keep it above the scrape interval. Unset, a group's lasts until the cap is hit.",
  ),
});

const count = orNull(number(1, 1e9));
const time = orNull(duration(0));

const thresholds = section('Going past one is counted, logged and added to the span. Null turns it off.', {
  mailboxSize: setting(count, 10_000, 'Messages waiting in one mailbox. Fires again after it has fallen to half.'),
  mailboxTime: setting(time, '5s', "One message's wait. A low value gives an event for every message."),
  processingTime: setting(
    time,
    '5s',
    "One handler's run, also if it never ends. A low value gives an event for every message.",
  ),
  eventLoop: setting(
    orNull(duration(20)),
    '200ms',
    'One block of the event loop. A timer looks for those four times in that time.',
  ),
});

export const actorEntry = section('Settings for the actors that match.', {
  propagateToChildren: optional(flag, 'Descendants get the same, unless they set otherwise.'),
  tracing: section('In place of the settings under tracing.', {
    enabled: optional(flag, 'Whether the actor gets spans.'),
    start: optional(flag, 'Whether it may begin a trace.'),
    messages: section('Which messages may begin one.', {
      includes: optional(messageMatchers, 'Empty means all.'),
      excludes: optional(messageMatchers, 'A match here wins.'),
    }),
  }),
  metrics: section('In place of the settings under metrics.', {
    enabled: optional(flag, 'Whether the actor is measured.'),
    track: optional(flag, 'Whether it gets a series set of its own.'),
    group: optional(text, 'The group that it counts in.'),
    mailboxSize: optional(flag, 'Whether its mailbox counts in the gauges.'),
    messageTypeHistograms: optional(flag, 'Whether its handlers count in a histogram for each message type.'),
    hotActors: optional(flag, 'Whether its path is exported if it stands far out in its group.'),
  }),
  thresholds: section('In place of the global thresholds.', {
    mailboxSize: optional(count, 'Messages waiting.'),
    mailboxTime: optional(time, "One message's wait."),
    processingTime: optional(time, "One handler's run."),
  }),
});

export const systemShape = {
  tracing,
  metrics,
  thresholds,
  actors: table(
    'Settings for single actors, by pattern. Later entries win. Each is tried once for each spawn.',
    { check: actorSelector.parse, target: 'actor', example: '/user/coordinator' },
    actorEntry,
  ),
  watchFile: setting(
    flag,
    false,
    'Applies a change of the settings file to running systems. The file is read once a second.',
  ),
  messageType: optional(
    callback<OfMessage<string | undefined>>(),
    "Names a message's type. Undefined leaves it to the usual rule.",
  ),
  logger: optional(
    codeOnly<PinoLogger | WinstonLogger>(
      'a pino logger or a winston logger',
      (value) =>
        hasMethods('child', 'bindings', 'isLevelEnabled')(value) || hasMethods('add', 'write', 'isLevelEnabled')(value),
    ),
    'The logger behind loggerFor().',
  ),
  meterProvider: optional(
    codeOnly<MeterProvider>('a MeterProvider', hasMethods('getMeter')),
    'Records through ordinary instruments, in place of metricProducer().',
  ),
};
