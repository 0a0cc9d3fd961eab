/**
 * What an extension of the runtime, such as the cluster or the reminders, may do. Extensions import no other file of
 * runtime/, which eslint.layers.js enforces, so whatever is not listed here can change without regard to them.
 * The runtime itself imports only types from this file. It therefore does not load it, and there is no import cycle.
 */
import { observed, type ObservedCluster, type ObservedThreads } from '../../probe/observed.js';
import type { SystemProbe } from '../../probe/probe.js';
import type { ActorRef } from './actor-ref.js';
import { ActorSystem } from './actor-system.js';
import type { Actor } from './actor.js';
import { Kernel } from './kernel.js';

// The system. An extension gets the `Kernel` of an `ActorSystem` from `kernelOf`. Through it, it reads the clock and
// the probe, finds actors, reports dead letters and takes part in termination.
export { ActorSystem, type Kernel };
export type { ActorSystemOptions } from './actor-system.js';
export type { DeadLetter, Failure, Unhandled } from './events.js';

// Actors and cells. An extension may run actors of its own, add a kind of cell to the tree, and tie an actor's right to
// run to a `ShardOwnership`.
export { Actor } from './actor.js';
export type { ActorContext } from './actor-context.js';
export { ActorCell } from './cells/actor-cell.js';
export { Cell, type ShardOwnership } from './cells/cell.js';
export { instanceHooks, type InstanceHooks } from './cells/instance-hooks.js';
export type { Guardian } from './cells/guardian.js';
export type { CellHost } from './cells/cell-host.js';
export { Supervisor, type RemoteStrategy } from './cells/supervision.js';
export { RouterCell } from './routers/router-cell.js';
export type { RouterOptions, SpawnOptions } from './spawn-options.js';

// Refs and asks. An extension may find the cell behind a local ref, ask any `AskTarget`, stand in for the sender of an
// ask, and make an ask fail. `hash` spreads ids over shards as it spreads keys over a router's routees.
export type { ActorRef, AskOptions } from './actor-ref.js';
export { LocalRef } from './cells/local-ref.js';
export { ask, AskError, AwaitingSender, failAsk, TempRef, type AskTarget, type StartFailure } from './messages/ask.js';
export { hash } from './routers/hash.js';

// Receipts. An extension that sends a message with a `Receipt` as its sender learns when the message has been handled.
export { Receipt, type ReceiptTerms } from './messages/receipt.js';

// Death watch. A ref that extends `ForeignRef` can be watched, and its extension tells the watchers when it has ended.
export { ForeignRef, notifyWatchers, Terminated, watch, type Watchable } from './cells/death-watch.js';

// Stopping. An extension may wait until actors are idle before it stops them, and see which timers that would drop.
export type { PendingTimer } from './cells/timers.js';
export { Drain, type StopOptions } from './stopping/drain.js';
export { isIdle, whenIdle, withDescendants } from './stopping/idle.js';
export { stoppedWithoutCaller } from './stopping/own-stop.js';

// Argument checks. An extension refuses bad arguments by the same rules, and in the same words, as the runtime.
export { checkKeys, checkNumber, isEntityId, MAX_ID_LENGTH } from './checks.js';
export { checkRouter, checkSpawn, ROUTER_KEYS, SPAWN_KEYS } from './spawn-options.js';

// The message codec. It turns a message into text and back, for the network or for a database.
export { decodeMessage, encodeMessage } from './messages/message-codec.js';
export { isPlainObject } from './messages/plain-object.js';

/** What the cluster offers to other extensions, as `Kernel.cluster`, so that they need not load its code. */
export interface JoinedCluster extends ObservedCluster {
  /** The ref of an entity, or undefined if neither this node nor another member has declared the region. */
  entityIn(region: string, id: string): ActorRef | undefined;
  /**
   * Declares a singleton of the library's own, under `/system`. If another node has declared it with a different
   * `tag`, this rejects with `conflict` as the error's message.
   */
  ownSingleton(name: string, factory: () => Actor, tag: string, conflict: string): Promise<unknown>;
}

/** What the kernel needs of a system's threads. */
export interface StartedThreads extends ObservedThreads {
  observeWith(probe: SystemProbe | undefined): void;
  readMailboxes(): void;
}

/** Throws unless `system` is an `ActorSystem` that still runs. `caller` names the public function in the error. */
export function kernelOf(system: ActorSystem, caller: string): Kernel {
  const kernel = (system as Partial<ActorSystem> | undefined)?.[observed];
  if (!(kernel instanceof Kernel)) throw new TypeError(`${caller}() takes an ActorSystem.`);
  if (kernel.phase === 'stopping') throw new Error(`${caller}() was called on a system that has been terminated.`);
  return kernel;
}

/**
 * Turns the failure to import an optional peer dependency into an error that says what to install. Any other failure is
 * returned as it is. Write the literal `import()` inside the `try` block whose `catch` calls this: webpack allows a
 * package to be missing only in that form, and fails the build on `import().catch()`.
 */
export function missingPeer(user: string, packages: string, cause: unknown): unknown {
  const { code = '', message = '' } = cause as Partial<NodeJS.ErrnoException>;
  // In place of a missing package, Vite bundles an error that has no code.
  if (!/MODULE_NOT_FOUND$/.test(code) && !message.startsWith('Could not resolve')) return cause;
  return new Error(`${user} needs a package that is missing. Run: npm install ${packages}`, { cause });
}
