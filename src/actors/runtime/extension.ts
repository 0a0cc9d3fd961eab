/** What the cluster and the reminders need of a system, and of each other. */
import type { ObservedCluster } from '../../probe/observed.js';
import { observed } from '../../probe/observed.js';
import type { ActorRef } from './actor-ref.js';
import type { ActorSystem } from './actor-system.js';
import type { Actor } from './actor.js';
import { Kernel } from './kernel.js';

export interface JoinedCluster extends ObservedCluster {
  /** Undefined if neither this node nor a member has declared the region. */
  entityIn(region: string, id: string): ActorRef | undefined;
  /** One of the library's own, under `/system`. Rejects with `conflict` if another node has it with another `tag`. */
  ownSingleton(name: string, factory: () => Actor, tag: string, conflict: string): Promise<unknown>;
}

export function kernelOf(system: ActorSystem, caller: string): Kernel {
  const kernel = (system as Partial<ActorSystem> | undefined)?.[observed];
  if (!(kernel instanceof Kernel)) throw new TypeError(`${caller}() takes an ActorSystem.`);
  if (kernel.phase === 'stopping') throw new Error(`${caller}() was called on a system that has been terminated.`);
  return kernel;
}

/** For `import(...).catch()`, the form in which a bundler lets an optional peer be missing. */
export function missingPeer(user: string, packages: string): (cause: unknown) => never {
  return (cause) => {
    if (!/MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? '')) throw cause;
    throw new Error(`${user} needs a package that is missing. Run: npm install ${packages}`, { cause });
  };
}
