/** What the main thread and a worker ask of each other, besides delivering messages. */
import type { MessagePort } from 'node:worker_threads';
import type { Directive } from '../../probe/capabilities/supervision.js';
import {
  ForeignRef,
  LocalRef,
  watch,
  type ActorRef,
  type ActorSystemOptions,
  type Cell,
  type DeadLetter,
  type Kernel,
  type SpawnOptions,
  type StopOptions,
  type Unhandled,
} from '../runtime/extension.js';
import type { Description } from './link/description.js';

/** What a worker is started with. */
export interface WorkerData {
  readonly name: string;
  readonly options: Omit<ActorSystemOptions, 'clock'>;
  readonly port: MessagePort;
  readonly arrivals: Int32Array;
  /** Shared memory: for each of `FORWARDED`, whether the main thread has a listener. */
  readonly wanted: Int32Array;
}

export const FORWARDED = ['dead-letter', 'unhandled'] as const;

/** Where an actor's class is found. */
export interface ClassSource {
  readonly url: string;
  readonly export: string;
}

export interface SpawnRequest extends ClassSource {
  /** The id that the actor is bound to. */
  readonly id: number;
  readonly name: string;
  readonly args: readonly unknown[];
  readonly options: SpawnOptions;
  /** Whether the supervisor's strategy is a function, which stays on the main thread. */
  readonly asksStrategy: boolean;
  readonly router: (Description & { readonly ref: ActorRef; readonly routesByKey: boolean }) | undefined;
  readonly progress: Int32Array;
  readonly incarnation: number;
  /** Here and below, an error is in the message codec's text. */
  readonly restartedAfter: string | undefined;
}

/** For each call, what it takes and what it answers. */
export interface Calls {
  // Either way.
  watch: [ActorRef, void];
  stop: [{ ref: ActorRef; options: StopOptions | undefined }, void];

  // To a worker.
  observe: [config: unknown, void];
  /** Answers with the name of the class. */
  load: [ClassSource, string];
  spawn: [SpawnRequest, void];
  /** Answers when the actor and its descendants are idle. If that changes afterwards, `busy` follows. */
  whenIdle: [ActorRef, void];
  /** Answers when the actor's id is no longer in use there. */
  unbind: [id: number, void];
  ping: [undefined, void];
  end: [undefined, void];

  // To the main thread.
  ready: [undefined, void];
  started: [{ actor: ActorRef; givenUp: boolean }, void];
  busy: [ActorRef, void];
  stopping: [ActorRef, void];
  stopped: [ActorRef, void];
  choose: [{ actor: ActorRef; error: string }, Directive];
  'dead-letter': [Omit<DeadLetter, 'cause'> & { cause: string | undefined }, void];
  unhandled: [Unhandled, void];
  failure: [
    { actor: ActorRef; error: string; message: unknown; directive: Directive; className: string; logged: boolean },
    void,
  ];
  terminate: [undefined, void];
}

export type Handlers = { [Name in keyof Calls]: (body: Calls[Name][0]) => Calls[Name][1] | Promise<Calls[Name][1]> };

/** The handlers that both sides have. */
export function commonHandlers(system: Kernel): Pick<Handlers, 'watch' | 'stop'> {
  return {
    stop: ({ ref, options }) => system.actorSystem.stop(ref, options),
    watch(ref) {
      if (!(ref instanceof ForeignRef)) return (LocalRef.targetOf(ref) as Partial<Cell> | undefined)?.whenStopped?.();
      return new Promise((resolve) => {
        const watcher = { system, stopping: false, watching: undefined, enqueue: () => resolve(), withdraw() {} };
        watch(watcher, ref.watchable('watch'));
      });
    },
  };
}
