/**
 * What the main thread and a worker tell each other about telemetry. It goes over a `BroadcastChannel` that only those two
 * have open, because a worker of the application's own has no port of ours.
 */
import type { Attributes, HrTime, SpanKind, SpanStatus } from '@opentelemetry/api';
import type { Settings } from '../../../settings/schema/schema.js';
import type { Assignment } from '../../../settings/sources/layer.js';
import type { GroupOutlier } from '../../metrics/hot/hot-series.js';
import type { SeriesChanges } from '../../metrics/threads/series-changes.js';
import type { Report } from '../events/reports.js';

/** Where a worker of the application's own says its `threadId`. */
export const JOIN_CHANNEL = 'actorscope.threads';

export function channelOf(threadId: number): string {
  return `actorscope.thread.${threadId}`;
}

export interface ProcessConfig {
  readonly settings: Pick<
    Settings,
    'sampler' | 'tailSampling' | 'tracing' | 'metrics' | 'http' | 'propagation' | 'mdc'
  >;
  /** Whether the main thread takes spans, has HTTP instrumented, keeps exemplars, and has a console. */
  readonly wants: Record<'spans' | 'http' | 'exemplars' | 'reports', boolean>;
}

export interface LoggerConfig {
  readonly levels: Record<string, number>;
  readonly level: string;
  /** Each pair of a line's level and a logger's level at which that line is written, joined by a space. */
  readonly passes: string[];
  /** Whether the logger may change a line's message, which then must not go into a span as it was. */
  readonly scrubs: boolean;
}

export interface WorkerConfig {
  /** Undefined for a worker of the application's own. */
  readonly thread: number | undefined;
  /** Shared memory: how many items the main thread has taken. */
  readonly taken: Int32Array;
  readonly process: ProcessConfig;
  /** Undefined while the system is not instrumented. `version` changes with `layers`. */
  readonly system: { readonly version: number; readonly layers: Assignment[][] } | undefined;
  readonly logger: LoggerConfig | undefined;
}

export interface WireIds {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceFlags: number;
  readonly traceState: string | undefined;
}

export interface WireSpan {
  readonly name: string;
  readonly spanKind: SpanKind;
  readonly ids: WireIds;
  readonly parentId: string | undefined;
  readonly token: string | undefined;
  readonly scope: { readonly name: string; readonly version?: string };
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly attributes: Attributes;
  readonly status: SpanStatus;
  readonly events: { readonly name: string; readonly time: HrTime; readonly attributes?: Attributes }[];
  readonly links: { readonly ids: WireIds; readonly attributes?: Attributes | undefined }[];
}

export interface WorkerActor {
  readonly system: string;
  readonly path: string;
  readonly parentPath: string | undefined;
  readonly kind: 'actor' | 'router';
  readonly className: string;
  readonly dispatcherName: string;
  readonly mailboxSize: number;
  readonly stashSize: number;
  readonly incarnation: number;
  readonly group: string;
  /** Those of its series set. */
  readonly labels: Readonly<Record<string, string>> | undefined;
  /** Its oldest handler. `since` is in milliseconds since 1970, and `limit` is its threshold. */
  readonly handling: { readonly type: string; readonly since: number; readonly limit: number } | undefined;
}

export interface Status {
  readonly series: SeriesChanges;
  readonly systems: string[];
  readonly outliers: GroupOutlier[];
  /** The few with the oldest handlers, and those with the fullest mailboxes. */
  readonly busiest: WorkerActor[];
  readonly heapBytes: number;
  /** When the next one is due, in milliseconds since 1970. */
  readonly nextAt: number;
}

export type WireReport = Omit<Report, 'within' | 'line'> & {
  readonly system: string;
  readonly context: unknown;
  /** As JSON. */
  readonly fields: string;
  readonly message: string;
};

/** A worker sends these in arrays. */
export type FromWorker =
  | ({ readonly kind: 'status' } & Status)
  | ({ readonly kind: 'span' } & WireSpan)
  | ({ readonly kind: 'report' } & WireReport)
  | { readonly kind: 'line'; readonly json: string }
  | { readonly kind: 'kept'; readonly notice: string }
  | { readonly kind: 'answer'; readonly id: number; readonly result: unknown }
  | { readonly kind: 'exit' };

/** `status` is answered after one has been sent. The others are the console's. */
export type Question = 'status' | 'actors' | 'ranking' | 'decisions';

export type ToWorker =
  | { readonly kind: 'config'; readonly config: WorkerConfig }
  | { readonly kind: 'kept'; readonly notice: string; readonly paid: boolean }
  | { readonly kind: 'exported'; readonly spanId: string }
  | { readonly kind: 'question'; readonly id: number; readonly question: Question; readonly about: string[] };

/** The key under which a forwarded line has its level. */
export const LEVEL_KEY = 'actorscope.level';
