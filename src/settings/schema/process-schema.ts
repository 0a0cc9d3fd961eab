/* eslint-disable @typescript-eslint/explicit-function-return-type -- the types are inferred from the schema */
/** The process's settings: what `startTelemetry()` takes. */
import { extensionShape } from './extensions.js';
import { host, hostBesidePort } from './hosts.js';
import { optional, section, setting, table } from './nodes.js';
import { filter, tags } from './system-schema.js';
import {
  choice,
  codeOnly,
  duration,
  expected,
  flag,
  headerName,
  listOf,
  memorySize,
  namePattern,
  number,
  orNull,
  rawText,
  tagValue,
  text,
  url,
  type ValueKind,
} from './values.js';

/** Makes the keys that StatsD and Graphite store. */
export interface KeyFormatter {
  /** Rewrites one part of a key. */
  encode(name: string): string;
  /** Puts the encoded parts together. */
  join(names: string[]): string;
}

export interface Replacement {
  readonly from: string;
  readonly to: string;
}

const replacement: ValueKind<Replacement, Replacement> = {
  json: {
    type: 'object',
    properties: { from: { type: 'string', minLength: 1 }, to: { type: 'string' } },
    required: ['from', 'to'],
    additionalProperties: false,
  },
  parse(value) {
    const { from, to, ...rest } = Object(value) as Record<string, unknown>;
    if (from === undefined || from === '' || to === undefined || Object.keys(rest).length > 0)
      throw expected('{ from, to }', value);
    return { from: rawText.parse(from), to: rawText.parse(to) };
  },
};

export function isKeyFormatter(value: unknown): value is KeyFormatter {
  const { encode, join } = Object(value) as Partial<Record<keyof KeyFormatter, unknown>>;
  return typeof encode === 'function' && typeof join === 'function';
}

const formatterObject = codeOnly<KeyFormatter>("a module's path, or { encode, join }", isKeyFormatter);
const customFormatter: ValueKind<string | KeyFormatter, string | KeyFormatter> = {
  json: text.json,
  parse: (value) => (typeof value === 'string' ? text.parse(value) : formatterObject.parse(value)),
};

/** The value of an HTTP header. The error does not quote the value, which is often a secret. */
const headerValue: ValueKind<string, string> = {
  json: rawText.json,
  parse(value) {
    const written = rawText.parse(value);
    if (/[^\t\x20-\x7e\x80-\xff]/.test(written)) throw new Error("A header's value is one line of Latin-1 text.");
    return written;
  },
};

/** The console's token. The error does not quote the value, which is a secret. */
const token: ValueKind<string, string> = {
  json: rawText.json,
  parse(value) {
    if (typeof value === 'string' && /^[\x21-\x7e]{16,512}$/.test(value)) return value;
    throw new Error('A token is text of 16 to 512 ASCII characters, with no spaces.');
  },
};

const actorPath: ValueKind<string, string> = {
  json: text.json,
  parse(value) {
    if (typeof value === 'string' && /^\/[^*]+$/.test(value)) return value;
    throw expected("an actor's path with no wildcard, such as /user/rates", value);
  },
};

function checkLabelName(name: string): void {
  if (!/^[a-z]\w{0,199}$/i.test(name) || /^(le|quantile|otel_scope_.*|actorscope_worker)$/.test(name))
    throw new Error(
      "A label's name begins with a letter, has only letters, digits and underscores, and is not reserved, as le is.",
    );
}

function httpSide() {
  return {
    enabled: setting(flag, true, 'Off also stops context from crossing this way.'),
    hosts: filter('Which hosts, as host:port.', ['**'], { ...namePattern, target: 'host' }),
    paths: filter('Which paths, without the query.', ['**'], { ...namePattern, target: 'path' }),
    metrics: setting(flag, true, 'A histogram of their durations, for each method, status and route or host.'),
    operation: setting(orNull(text), null, "Goes before a span's name, as in `request: GET`."),
    tags: tags('Attributes for each span. Each adds a little to its size.'),
  };
}

function reporter(protocol: string, port: number) {
  return {
    enabled: setting(flag, false, 'Starts the reporter.'),
    host: setting(hostBesidePort(protocol), '127.0.0.1', 'Where the server is.'),
    port: setting(number(1, 65_535), port, "The server's port."),
    interval: setting(duration(10), '10s', 'How often it reports. Each report reads every series.'),
    prefix: setting(
      orNull(text),
      null,
      "Goes before each key. Give each process its own. {worker} stands for a cluster worker's id.",
    ),
    metrics: filter('Which metrics, by their Prometheus names. Each series is at least one key.', ['**'], namePattern),
    maxBufferedLines: setting(
      number(1, 1e7),
      100_000,
      'Lines kept while the server is away, at about 200 bytes each. The oldest go first.',
    ),
  };
}

const perSignal = {
  protocol: setting(orNull(choice('http/protobuf', 'http/json')), null, 'In place of otlp.protocol.'),
  timeout: setting(orNull(duration(1)), null, 'In place of otlp.timeout.'),
};

const streamEntry = section('For the streams that match. Each is off unless it is set.', {
  flows: optional(flag, "Each element's time from source to sink. Costs an object for each element and operator."),
  demand: optional(flag, 'Requests for elements, and the time to handle them. Costs two records for each.'),
  latency: optional(flag, 'Time spent waiting for elements; with demand, also for demand. Costs a record for each.'),
  connections: optional(flag, "Operators' metrics again for each pair of neighbours, which doubles the series."),
  boundaries: optional(flag, 'The buffers between stages: four more metrics for each.'),
  traceable: optional(flag, 'A span for each sampled element and operator, and a context switch for every one.'),
});

export const processShape = {
  serviceName: setting(orNull(text), null, 'The name under which traces and metrics appear.'),
  tags: tags('Attributes for every span of the process. Each adds a little to their size.'),
  metricTags: table(
    'Labels for every series that Prometheus scrapes or OTLP carries. A metric that has such a label itself is left alone.',
    { check: checkLabelName, example: 'team' },
    optional(tagValue, "The label's value."),
  ),
  processMetrics: setting(flag, true, 'The event loop, the heap, garbage collection, CPU time and resident memory.'),
  sampler: section(
    'Decides at the start of a trace. A sampled span costs microseconds; the rest cost almost nothing.',
    {
      type: setting(
        choice('rate-limiting', 'probabilistic', 'adaptive', 'always', 'never'),
        'rate-limiting',
        'One of rate-limiting, probabilistic, adaptive, always, never.',
      ),
      tracesPerSecond: setting(number(0, 1e9, 'number'), 10, 'The budget of rate-limiting and adaptive.'),
      probability: setting(number(0, 1, 'number'), 0.001, 'The share that probabilistic samples.'),
      followRemoteParent: setting(
        flag,
        true,
        "Follows a caller's decision, so any caller can have its requests sampled. Off decides anew.",
      ),
    },
  ),
  tailSampling: section(
    'Keeps the traces of failed and slow flows that the sampler has passed over. Each message leaves a small record for that.',
    {
      enabled: setting(flag, true, "Under an application's own SDK it is off, unless this is set."),
      latency: setting(
        duration(0),
        '1s',
        'A handler, wait, ask, request or other span that takes longer has its trace kept.',
      ),
      tracesPerSecond: setting(
        number(0, 1e6, 'number'),
        10,
        "Its own budget, beside the sampler's. All causes share it.",
      ),
      maxMemory: setting(
        memorySize(256e3, 4e9),
        '32MB',
        'For the records. The oldest go first, so more lets a trace reach further back.',
      ),
    },
  ),
  propagation: setting(
    listOf(choice('w3c', 'tracecontext', 'baggage', 'b3', 'b3-multi', 'jaeger')),
    ['w3c'],
    'Header formats: w3c (tracecontext and baggage), b3, b3-multi, jaeger. Each adds headers to every request.',
  ),
  mdc: section('Fields that follow a flow into its log lines.', {
    propagate: setting(
      listOf(headerName),
      [],
      'The fields that cross processes, as baggage. Every host that is called sees them.',
    ),
  }),
  http: section(
    "Spans and metrics for HTTP, by OpenTelemetry's instrumentations. They cost some microseconds for each request.",
    {
      server: section('Requests that this process serves.', {
        ...httpSide(),
        spanName: setting(
          choice('method', 'route'),
          'method',
          'With route, a span is named as in `GET /users/:id`, where that is known.',
        ),
      }),
      client: section('Requests that it makes, with node:http, node:https, fetch or undici.', httpSide()),
      redactedQueryParameters: setting(
        listOf(text),
        [],
        'Query parameters whose values stay out of spans, besides the usual names for signatures, tokens and passwords.',
      ),
      debugHeader: setting(
        orNull(headerName),
        null,
        'A request with this header is sampled, whatever the sampler says. Any caller can send it.',
      ),
      debugTracesPerSecond: setting(number(0, 1e6, 'number'), 1, 'How many requests the debug header may force.'),
    },
  ),
  prometheus: section('The endpoint that Prometheus scrapes, at /metrics. Its port also has /ready and /live.', {
    enabled: setting(flag, true, 'Opens the port. Off also takes /ready and /live away.'),
    host: setting(
      hostBesidePort('http', 'tcp'),
      '127.0.0.1',
      'The address to bind. With 0.0.0.0, whoever can reach the port can read the metrics.',
    ),
    port: setting(number(0, 65_535), 9464, 'With 0, any free port.'),
  }),
  readiness: section('When /ready says no, besides while telemetry or a system is starting or stopping.', {
    minSystems: setting(
      number(0, 1000),
      1,
      'Until this many instrumented systems run. Use 0 if none runs before the first request.',
    ),
    requiredActors: setting(
      listOf(actorPath),
      [],
      'While any of these paths has no running actor, as after its supervisor has given up.',
    ),
    maxMailboxSize: setting(
      orNull(number(1, 1e9)),
      null,
      'While a mailbox holds more. Under overload, that can take every process out of service at once.',
    ),
  }),
  console: section('A read-only web page that shows the process live.', {
    enabled: setting(flag, false, 'Opens its port, and keeps up to about 16 MB of sampled traces.'),
    host: setting(
      hostBesidePort('http', 'tcp'),
      '127.0.0.1',
      'The address to bind. Any but a loopback one needs a token.',
    ),
    port: setting(number(0, 65_535), 9465, 'With 0, any free port.'),
    token: setting(orNull(token), null, 'What the page asks for. It travels in the clear, unless a proxy adds TLS.'),
    allowedHosts: setting(listOf(host), [], 'The names under which it is opened, besides localhost and IP addresses.'),
    jaegerUrl: setting(
      orNull(url),
      null,
      'Jaeger\'s UI, such as "http://localhost:16686", for a link from each trace.',
    ),
  }),
  otlp: section('Export over OTLP/HTTP, to Jaeger or a collector. Nothing is sent without an endpoint.', {
    endpoint: setting(orNull(url), null, 'The base URL, such as "http://localhost:4318".'),
    protocol: setting(choice('http/protobuf', 'http/json'), 'http/protobuf', 'Or http/json, which is larger.'),
    headers: table(
      'Headers for each export.',
      { check: headerName.parse, example: 'authorization' },
      optional(headerValue, "The header's value."),
    ),
    timeout: setting(duration(1), '10s', 'How long one export may take, with its retries. Spans queue up meanwhile.'),
    traces: section('Spans.', {
      enabled: setting(flag, true, 'Sends spans.'),
      url: setting(orNull(url), null, 'The whole URL, in place of the endpoint with /v1/traces.'),
      ...perSignal,
      interval: setting(
        duration(0),
        '1s',
        'The longest that a span waits for its batch to fill. Shorter means more requests.',
      ),
      maxBatchSize: setting(number(1, 1e5), 512, 'Spans in one request. Encoding a batch blocks the event loop.'),
      maxQueueSize: setting(
        number(1, 1e7),
        16_384,
        'Spans kept in memory while they wait. The rest are dropped, and counted.',
      ),
    }),
    metrics: section('Metrics, which Jaeger does not take.', {
      enabled: setting(flag, false, 'Sends metrics.'),
      temporality: setting(
        choice('cumulative', 'delta'),
        'cumulative',
        'Or delta, which some vendors require. That keeps a second copy of each total.',
      ),
      url: setting(orNull(url), null, 'The whole URL, in place of the endpoint with /v1/metrics.'),
      ...perSignal,
      interval: setting(duration(10), '60s', 'How often. Each export encodes every series.'),
    }),
  }),
  keyFormatter: section('How StatsD and Graphite keys are made: category.identifier.metric.', {
    delimiter: setting(text, '.', 'Goes between the parts.'),
    replacements: setting(
      listOf(replacement),
      ['.', '@', ':', '/'].map((from) => ({ from, to: '_' })),
      'Applied to each part, in order.',
    ),
    custom: setting(
      orNull(customFormatter),
      null,
      'In place of both: the path of a module that exports encode and join. Its code is run.',
    ),
  }),
  statsd: section('Reports to StatsD, over UDP.', {
    ...reporter('udp', 8125),
    packetsPerSecond: setting(
      number(1, 1e6),
      1000,
      'The pace of a report. A server loses what comes faster than it reads, and UDP cannot tell.',
    ),
  }),
  graphite: section("Reports to Graphite's plaintext port, over TCP.", reporter('tcp', 2003)),
  streams: table(
    'What is recorded for streams, by a pattern for their names. Later entries win.',
    { check: namePattern.parse, target: 'name', example: 'import-*' },
    streamEntry,
  ),
  ...extensionShape,
  shutdownTimeout: setting(
    duration(1),
    '5s',
    'The longest that flush() and shutdown() wait. What shutdown() has not sent by then is lost.',
  ),
};
