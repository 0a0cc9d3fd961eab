/** The private parts of XState 5 that we rely on. They are the same from 5.19 to 5.33. */

export const NOT_STARTED = 0;
export const RUNNING = 1;
export const STOPPED = 2;

export interface Event {
  readonly type: string;
}

export interface Snapshot {
  readonly status: 'active' | 'done' | 'error' | 'stopped';
  readonly error?: unknown;
  readonly value?: unknown;
  readonly children?: Readonly<Record<string, Ref | undefined>>;
  /** The states that a machine is in, with their ancestors. */
  readonly _nodes?: readonly StateNode[];
}

/** An action or a guard, as it is written in a definition. XState's own functions have a `type`. */
export type Action =
  string | { readonly type?: string; readonly name?: string; readonly id?: unknown; readonly sendId?: unknown };

export interface Transition {
  readonly source: StateNode;
  readonly target: readonly StateNode[] | undefined;
  /** Empty for `always`. */
  readonly eventType: string;
  readonly guard: Action | undefined;
  readonly actions: readonly Action[];
  readonly reenter: boolean;
}

export interface StateNode {
  readonly key: string;
  readonly path: readonly string[];
  readonly type: 'atomic' | 'compound' | 'parallel' | 'final' | 'history';
  /** Its place in the definition. */
  readonly order: number;
  readonly parent: StateNode | undefined;
  readonly states: Readonly<Record<string, StateNode>>;
  readonly config: { readonly initial?: string | { readonly target: string } };
  readonly transitions: ReadonlyMap<string, readonly Transition[]>;
  readonly always: readonly Transition[] | undefined;
  readonly entry: readonly Action[];
  readonly exit: readonly Action[];
  readonly invoke: readonly { readonly id: string }[];
}

/** What XState tells its inspectors. */
export interface News {
  readonly type: string;
  readonly actorRef: Ref;
  readonly event?: Event;
  readonly action?: { readonly type: string };
  /** After a microstep: its result, and the transitions that were enabled. */
  readonly snapshot?: Snapshot;
  readonly _transitions?: readonly Transition[];
}

export interface Link {
  readonly value: unknown;
  readonly next: Link | null;
}

export interface Mailbox {
  readonly _active: boolean;
  /** In an active mailbox, the event that is being processed. */
  readonly _current: Link | null;
  enqueue: (item: unknown) => void;
  _process: (item: unknown) => void;
  clear: () => void;
}

export interface Logic {
  /** These are a machine's. */
  readonly id?: string;
  readonly idMap?: ReadonlyMap<string, StateNode>;
  readonly root?: StateNode;
  readonly config?: object;
}

export interface System {
  readonly _snapshot: { readonly _scheduledEvents: Readonly<Record<string, unknown>> };
  readonly scheduler: {
    schedule: (source: Ref, target: Ref, event: Event, delay: number, id?: string) => void;
    cancel: (source: Ref, id: string) => void;
  };
  _sendInspectionEvent: (news: News) => void;
  _relay: (source: Ref | undefined, target: Ref, event: Event) => void;
}

export interface Ref {
  readonly id: string;
  readonly sessionId: string;
  readonly src: unknown;
  readonly logic: Logic;
  readonly options?: { readonly snapshot?: unknown; readonly state?: unknown };
  readonly system: System;
  readonly mailbox: Mailbox;
  readonly _parent: Ref | undefined;
  readonly _processingStatus: number;
  /** Undefined while the actor is being constructed. */
  readonly _snapshot: Snapshot | undefined;
  start: () => unknown;
  _send: (event: Event) => void;
  _stop: () => unknown;
  /** Runs at any end of an actor that has started, before its parent is told. */
  _stopProcedure: () => unknown;
}

export function hasKnownInternals(actor: object): actor is Ref {
  const { mailbox, system, start, _send, _stop, _stopProcedure, _processingStatus } = actor as Partial<Ref>;
  const { scheduler, _relay, _sendInspectionEvent, _snapshot } = (system ?? {}) as Partial<System>;
  const methods = [
    mailbox?.enqueue,
    mailbox?._process,
    mailbox?.clear,
    start,
    _send,
    _stop,
    _stopProcedure,
    _relay,
    _sendInspectionEvent,
    scheduler?.schedule,
    scheduler?.cancel,
  ];
  return (
    methods.every((method) => typeof method === 'function') &&
    [NOT_STARTED, RUNNING, STOPPED].includes(_processingStatus!) &&
    '_current' in mailbox! &&
    '_snapshot' in actor &&
    typeof _snapshot?._scheduledEvents === 'object'
  );
}

/** Only a machine's snapshot has XState's own `value` and `children`. In any other, those are the application's data. */
export function isMachine({ logic }: Ref): boolean {
  return logic.idMap !== undefined;
}

/** A child that had ended when its parent was persisted is restored, but never started. */
export function wasRestoredEnded({ _parent, _processingStatus, _snapshot, options }: Ref): boolean {
  const restored = _parent !== undefined && _processingStatus === NOT_STARTED && options?.snapshot !== undefined;
  return restored && _snapshot !== undefined && _snapshot.status !== 'active';
}

/** XState does not mark the kinds of logic. That of a promise differs from a callback's only in the order of its keys. */
export function isPromiseLogic(logic: Logic): boolean {
  const [first, second, third] = Object.keys(logic);
  return first === 'config' && second === 'transition' && third === 'start';
}

const invokedIds = new WeakMap<Logic, Set<string>>();

export function isInvoked({ _parent: parent, id }: Ref): boolean {
  const idMap = parent?.logic.idMap;
  if (idMap === undefined) return false;
  let ids = invokedIds.get(parent!.logic);
  if (ids === undefined)
    invokedIds.set(
      parent!.logic,
      (ids = new Set([...idMap.values()].flatMap(({ invoke }) => invoke.map((it) => it.id)))),
    );
  return ids.has(id);
}
