/** The JSON between the console's server and its page. Durations are milliseconds, and moments are since 1970. */

/** Null stands for a figure that is not known, or that nothing has been recorded for. */
export type Figure = number | null;

/** A percentile is the upper bound of its bucket. */
export interface Latency {
  mean: Figure;
  p50: Figure;
  p99: Figure;
}

/** What some actors did in a period, and how they stand at its end. */
export interface Figures {
  messages: number;
  errors: number;
  restarts: number;
  deadLetters: number;
  askTimeouts: number;
  processing: Latency;
  waiting: Latency;
  running: number;
  mailbox: Figure;
  oldest: number;
}

export interface GroupRow extends Figures {
  system: string;
  group: string;
}

export interface ChartPoint extends Figures {
  at: number;
  seconds: number;
  /** Only in the chart of the last hour. `busy` is the share of the period in which the event loop was not idle. */
  process?: { busy: number; heapBytes: number; residentBytes: number };
}

export type Period = 'minute' | 'all';

export interface Finding {
  severity: 'critical' | 'warning' | 'notice';
  title: string;
  detail: string;
  actor?: { system: string; path: string };
  traceId?: string | undefined;
}

export interface About {
  service: string;
  pid: number;
  /** Null unless workers share the console's port. */
  workers: { shown: number; all: number[] } | null;
  systems: string[];
  jaegerUrl: string | null;
  tracing: boolean;
}

export interface ThreadRow {
  system: string;
  thread: number;
  /** The share of about the last second in which its event loop was at work. */
  busy: Figure;
  heapBytes: Figure;
  restarts: number;
}

export interface Overview {
  findings: Finding[];
  /** Those of the last hour that are over, newest first. */
  earlier: Finding[];
  chart: ChartPoint[];
  /** The length of the period that `groups` covers. Null for everything since each series began. */
  seconds: Figure;
  groups: GroupRow[];
  /** Left out if no system has worker threads. */
  threads?: ThreadRow[];
}

export interface ActorRow {
  id: number;
  system: string;
  path: string;
  className: string;
  mailbox: Figure;
  /** The message that its handler is working on. */
  handling: { type: string; age: number } | null;
}

export type RankedBy = 'messages' | 'time' | 'mailbox';

/** What an actor has done in about the last minute. */
export interface RankedActor extends Record<RankedBy, number> {
  path: string;
  group: string;
  /** Whether it stands far out in its group. */
  outlier: boolean;
}

export interface Branch {
  /** Its children so far as they were asked for, each with the number of its own. */
  rows: (ActorRow & { children: number })[];
  total: number;
}

export interface Tree {
  total: number;
  /** By the parent's id. The top level is under 0. */
  branches: Record<number, Branch>;
  /** Those of the chosen actor. */
  ancestors: number[];
  busiest: ActorRow[];
}

export interface ActorDetail extends ActorRow {
  dispatcher: string;
  stash: number;
  restarts: number;
  /** The series set that it counts in, since that began. */
  set: {
    name: string;
    own: boolean;
    figures: Figures;
    types: [type: string, count: number][];
    typeFigures: Record<string, { time: number; failures: number }>;
  } | null;
  decisions: { setting: string; value: string; rule: string; source: string }[];
}

export type Selection = 'recent' | 'slow' | 'failed' | 'kept';

export interface TraceRow {
  id: string;
  token: string;
  name: string;
  /** The route and path of an HTTP request. */
  target?: string | undefined;
  at: number;
  duration: number;
  spans: number;
  failed: boolean;
  /** Why tail sampling has kept it. */
  kept?: string | undefined;
}

export interface SpanRow {
  id: string;
  name: string;
  depth: number;
  /** Whether it has a parent that is in another process, or no longer in the buffer. */
  orphan: boolean;
  /** From the start of the trace. The wait in the mailbox comes before it. */
  start: number;
  waited: number;
  duration: number;
  running: boolean;
  failed: boolean;
  attributes: [string, string][];
  events: { after: number; name: string; attributes: [string, string][] }[];
  links: string[];
}

export interface TraceDetail extends TraceRow {
  rows: SpanRow[];
  /** The spans whose records were gone when the trace was kept. */
  lost: number;
  omitted: number;
}

export interface FlowEdge {
  from: string;
  to: string;
  types: [type: string, count: number][];
  failed: number;
}

export interface Flow {
  traces: number;
  /** A node with no system stands for senders that are not actors. */
  nodes: { id: string; system: string | null; label: string }[];
  edges: FlowEdge[];
  omitted: number;
}

export interface StreamRow {
  name: string;
  running: number;
  failures: number;
  operators: { name: string; elements: number; failures: number; processing: Latency }[];
}

export interface ClusterRow {
  system: string;
  /** This node's is the first. */
  pictures: {
    node: string;
    members: readonly { name: string; roles: readonly string[]; status: string }[];
    leader: string | undefined;
    oldest: string | undefined;
    regions: readonly { region: string; shards: number; entities: number; buffered: number }[];
  }[];
}

export interface RemindersRow {
  system: string;
  /** Null while another node has it. */
  scheduler: { pending: Figure; delivering: number; overdue: Figure } | null;
  storageErrors: number;
  regions: { region: string; delivered: number; retried: number; failed: number; lateness: Figure }[];
  failures: readonly { region: string; entity: string; key: string; reason: string; at: number }[];
}

export interface MachineRow {
  id: string;
  system: string;
  group: string;
  className: string;
  running: number;
}

export interface Machine extends MachineRow {
  /** The machine itself is the state with the empty name. */
  chart: {
    states: readonly { name: string; parent: string | null; type: string; initial: boolean }[];
    transitions: readonly { from: string; to: string; label: string }[];
  };
  states: { name: string; running: number; stays: number; mean: Figure; oldest: Figure }[];
  transitions: { from: string; to: string; count: number }[];
}

export interface SettingsTable {
  title: string;
  file: string | null;
  rows: { key: string; value: string; source: string }[];
  warnings: string[];
  /** The patterns that have matched nothing so far, in any system. */
  unmatched: { key: string; pattern: string; source: string }[];
}

/** Each route under `api/`, and what it answers. */
export interface Routes {
  about: About;
  overview: Overview;
  tree: Tree;
  search: Branch;
  ranking: RankedActor[];
  actor: ActorDetail;
  flow: Flow;
  traces: TraceRow[];
  trace: TraceDetail;
  'jaeger-trace': object;
  streams: StreamRow[];
  cluster: ClusterRow[];
  reminders: RemindersRow[];
  machines: { all: MachineRow[]; shown: Machine | null };
  settings: SettingsTable[];
}
