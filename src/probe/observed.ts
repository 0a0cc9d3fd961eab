/** What a runtime shows of itself to whoever observes it. */
import type { Clock } from './clock.js';
import type { ActorProbe, SystemProbe } from './probe.js';

/** The key under which a runtime's public objects lead to the views below. */
export const observed: unique symbol = Symbol('actorscope.observed');

/** An actor system that `instrument()` accepts. */
export interface ObservableSystem {
  readonly [observed]: ObservedSystem;
}

/** An actor's context, as `loggerFor()` and `metricsFor()` accept it. */
export interface ObservableActor {
  readonly [observed]: ObservedActor;
}

export interface ObservedSystem {
  readonly kind: 'system';
  readonly name: string;
  readonly clock: Clock;
  readonly terminated: boolean;
  /** Whether each handler starts in an empty async context. That allows a cheaper way to set the message's context. */
  readonly isolatesHandlers?: boolean;
  /** Whether its actors get their `className` from JavaScript classes, which a minifier may have renamed. */
  readonly namedByClasses?: boolean;
  /** Whether the runtime makes spans of its own for its messages, so that the probe must make none. */
  readonly withoutSpans?: boolean;
  /** `empty` until its first spawn, and `starting` until its first actors have started or one has `failed` to. */
  readonly phase: 'empty' | 'starting' | 'failed' | 'running' | 'stopping';
  readonly cluster?: ObservedCluster | undefined;
  readonly reminders?: ObservedReminders | undefined;
  readonly threads?: ObservedThreads | undefined;
  /** Gives every actor and dispatcher, present and future, a probe from `probe`, or takes them away. */
  attach(probe: SystemProbe | undefined): void;
  /** Every actor that has not finished stopping, parents first. */
  actors(): Iterable<ObservedActor>;
  actorAt(pathOrAlias: string): ObservedActor | undefined;
  /** The paths from a top-level actor down to `path`, for a runtime in which an actor may take several segments. */
  lineageOf?(path: string): string[];
  /** Brings the sizes of external mailboxes up to date. It is called before metrics are collected. */
  readMailboxes?(): void;
  /** For a runtime that puts ids which it has generated into the types of its own messages. */
  withoutGeneratedIds?(type: string): string;
}

export interface ObservedActor {
  readonly kind: 'actor' | 'router';
  readonly system: ObservedSystem;
  readonly parent: ObservedActor | undefined;
  readonly path: string;
  /** Whether the path holds an id of which there may be any number, so that the actor must not be tracked. */
  readonly generatedPath?: boolean;
  /** Whether the runtime has made that id up, so that it tells a person nothing. */
  readonly generatedId?: boolean;
  readonly className: string;
  readonly dispatcherName: string;
  /** The `telemetry` spawn option, unchecked. */
  readonly telemetry: unknown;
  /** Whether the handler is known to return promises. */
  readonly asynchronous: boolean;
  /** `NaN` while the size of an external mailbox is not known. */
  readonly mailboxSize: number;
  readonly stashSize: number;
  /** Whether a stand-in on another thread counts it as running, and gauges its mailbox. */
  readonly gaugedElsewhere?: boolean;
  /** How many instances of the actor have been dropped for a restart. */
  readonly incarnation: number;
  readonly stopped: boolean;
  readonly probe: ActorProbe | undefined;
  /**
   * For an actor that ends when the application lets go of it. Keeps a callback of the application's for as long as the
   * actor lives, but so that a callback which refers to the actor does not keep it alive.
   */
  holdWeakly?<Value extends object>(value: Value): { deref(): Value | undefined };
}

/** Where a member is in its life. `unreachable` is one node's opinion, and may pass. */
export type MemberStatus = 'joining' | 'up' | 'leaving' | 'unreachable' | 'down' | 'removed';

/** One node of a cluster. */
export interface Member {
  readonly name: string;
  readonly roles: readonly string[];
  readonly status: MemberStatus;
}

/** How one node sees its cluster. */
export interface ClusterState {
  /** By name. */
  readonly members: readonly Member[];
  /** Of the members that are up, the first by name. It removes those whose lease has run out. */
  readonly leader: string | undefined;
  /** The member that has been up for longest. Singletons run there, unless they ask for a role. */
  readonly oldest: string | undefined;
}

/** What one node runs of a region or a singleton, and what it holds back for it. */
export interface RegionLoad {
  readonly region: string;
  readonly shards: number;
  readonly entities: number;
  readonly buffered: number;
}

export interface MembershipView extends ClusterState {
  readonly node: string;
  readonly regions: readonly RegionLoad[];
}

export interface ObservedCluster {
  readonly node: string;
  membershipView(): MembershipView;
  /** This node's view, and then the views of the members that answer within a moment. */
  membershipViews(): Promise<MembershipView[]>;
  /** Passes `notice` to `keptElsewhere` of the other nodes' probes. */
  announceKeptTrace?(notice: string): void;
}

/** The place of one worker thread. A thread that ends is replaced there. */
export interface ObservedThread {
  /** Counts from 0. */
  readonly number: number;
  /** Milliseconds for which its event loop has been at work. It can be read while the thread is blocked. */
  readonly busy: number;
  readonly restarts: number;
  /** Its top-level actors and routees. */
  readonly actors: number;
  /** The paths of those among them that are in a handler. */
  handling(): string[];
}

export interface ObservedThreads {
  readonly all: readonly ObservedThread[];
}

export interface ObservedReminders {
  /** Undefined while the scheduler runs on another node. A figure is undefined while the store cannot tell it. */
  readonly scheduler:
    | { readonly pending: number | undefined; readonly delivering: number; readonly overdue: number | undefined }
    | undefined;
  readonly storageErrors: number;
  /** The latest reminders that have failed for good, newest first. */
  readonly failures: readonly { region: string; entity: string; key: string; reason: string; at: number }[];
}
