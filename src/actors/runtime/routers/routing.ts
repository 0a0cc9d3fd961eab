import { show } from '../../../diagnostics/show.js';
import { hash } from './hash.js';

/** How a router chooses. With `hashKey`, messages with equal keys go to the same routee. */
export type Routing<Message = unknown> =
  'round-robin' | 'random' | 'smallest-mailbox' | 'broadcast' | { hashKey: (message: Message) => string | number };

export interface Routee {
  readonly stopping: boolean;
  /** The number of waiting messages, plus one if the routee is handling a message or is between two instances. */
  readonly load: number;
}

/** Chooses among the routees, at least one of which is running. */
export type Chooser = <T extends Routee>(routees: readonly T[], message: unknown) => T;

const NAMES: readonly unknown[] = ['round-robin', 'random', 'smallest-mailbox', 'broadcast'];

export function checkRouting(routing: Routing<never> | undefined): void {
  if (routing === undefined || NAMES.includes(routing)) return;
  if (typeof routing === 'object' && typeof routing?.hashKey === 'function') return;
  throw new TypeError(`routing is ${NAMES.join(', ')} or { hashKey }, not ${show(routing)}.`);
}

export function chooserFor(routing: Exclude<Routing, 'broadcast'>): Chooser {
  if (routing === 'round-robin') return roundRobin();
  if (routing === 'random') return random;
  if (routing === 'smallest-mailbox') return smallestMailbox;
  return (routees, message) => routees[runningFrom(routees, hash(routing.hashKey(message)) % routees.length)]!;
}

/**
 * The index of the first running routee from `start` on. Stopped routees stay in the list, so that with `hashKey` only
 * the keys of a stopped routee move to another one.
 */
function runningFrom(routees: readonly Routee[], start: number): number {
  let index = start;
  while (routees[index]!.stopping) index = (index + 1) % routees.length;
  return index;
}

function roundRobin(): Chooser {
  let last = -1;
  return (routees) => routees[(last = runningFrom(routees, (last + 1) % routees.length))]!;
}

const random: Chooser = (routees) => {
  for (;;) {
    const routee = routees[Math.floor(Math.random() * routees.length)]!;
    if (!routee.stopping) return routee;
  }
};

const smallestMailbox: Chooser = (routees) => {
  let best = routees[runningFrom(routees, 0)]!;
  for (const routee of routees) {
    if (best.load === 0) break;
    if (!routee.stopping && routee.load < best.load) best = routee;
  }
  return best;
};
