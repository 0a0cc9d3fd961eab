import type { Figures } from './cases.js';

/** A figure of one round. `NaN` if it was not measured. */
export type Measured = (workload: string, contender: string, figure?: keyof Figures) => number;

export interface Verdict {
  readonly target: string;
  readonly value: number;
  readonly bound: string;
  readonly met: boolean;
}

/** Growth counts as linear while the cost of one item at ten times the size is within this factor. */
const LINEAR = 1.5;
/** The workloads that every release can run. */
export const WITH_EARLIER = [
  'ping-pong-1',
  'ping-pong-1000',
  'async',
  'ask',
  'new-flows',
  'spawn-and-stop',
  'xstate-reducer',
  'xstate-machine',
  'pipeline',
  'shop',
  'remote-tell',
];

export function verdicts(measured: Measured): Verdict[] {
  const atLeast = (target: string, value: number, limit: number): Verdict => ({
    target,
    value,
    bound: `≥ ${limit}`,
    met: value >= limit,
  });
  const atMost = (target: string, value: number, limit: number): Verdict => ({
    target,
    value,
    bound: `≤ ${limit}`,
    met: value <= limit,
  });
  const added = (workload: string, contender: string): number =>
    measured(workload, contender) - measured(workload, 'bare');
  const cheaper = (workload: string, limit: number, other = 'hand-written'): Verdict =>
    atLeast(
      `${workload}: what ${other} adds ÷ what default adds`,
      added(workload, other) / added(workload, 'default'),
      limit,
    );
  const remote = (workload: string, contender: string): Verdict =>
    atLeast(
      `${workload}: throughput of ${contender} ÷ the NATS client`,
      measured(workload, 'nats') / measured(workload, contender),
      0.6,
    );
  const bytes = (contender: string): number => measured('actors-100k', contender, 'bytes');
  const depths = ['ping-pong-1000', 'ping-pong-1'];

  return [
    ...depths.flatMap((depth) => [
      atMost(`${depth}: what default adds ÷ what the floor adds`, added(depth, 'default') / added(depth, 'floor'), 2),
      cheaper(depth, 25),
      cheaper(depth, 15, 'prom-client'),
      atLeast(`${depth}: nact ÷ bare`, measured(depth, 'nact') / measured(depth, 'bare'), 8),
    ]),
    ...['async', 'ask', 'new-flows', 'xstate-reducer', 'xstate-machine', 'adapter'].map((workload) =>
      cheaper(workload, 12),
    ),
    atMost('pipeline: what default adds to an element, ns', added('pipeline', 'default'), 1000),
    ...WITH_EARLIER.map((workload) =>
      atMost(
        `${workload}: default ÷ the earlier build`,
        measured(workload, 'default') / measured(workload, 'earlier'),
        1.1,
      ),
    ),
    ...depths.map((depth) =>
      atMost(
        `${depth}: what all-sampled adds ÷ what sdk-span adds`,
        added(depth, 'all-sampled') / added(depth, 'sdk-span'),
        1.3,
      ),
    ),
    atLeast(
      'shop: throughput of default ÷ http-only',
      measured('shop', 'http-only') / measured('shop', 'default'),
      0.97,
    ),
    atLeast('shop: throughput of default ÷ sdk-node', measured('shop', 'sdk-node') / measured('shop', 'default'), 1),
    remote('remote-tell', 'default'),
    remote('remote-tell', 'flow-each'),
    remote('remote-ask', 'default'),
    atLeast(
      'threads-cpu: throughput of two threads ÷ one',
      measured('threads-cpu', 'one-thread') / measured('threads-cpu', 'default'),
      1.7,
    ),
    ...['threads-cpu', 'threads-ask', 'threads-ask-1'].map((workload) =>
      atLeast(
        `${workload}: throughput of default ÷ piscina`,
        measured(workload, 'piscina') / measured(workload, 'default'),
        1,
      ),
    ),
    ...(['ns', 'bytes'] as const).map((figure) =>
      atMost(
        `reminders: ${figure === 'ns' ? 'time' : 'memory'} with 1,000,000 pending ÷ with 100,000`,
        measured('reminders-1m', 'default', figure) / measured('reminders-100k', 'default', figure),
        2,
      ),
    ),
    ...['one-actor', 'driver'].map((other) =>
      atLeast(
        `persist: throughput of 1,000 actors ÷ ${other}, with a commit for each event`,
        measured('persist', other) / measured('persist', 'default'),
        5,
      ),
    ),
    ...(['ns', 'bytes'] as const).map((figure) =>
      atMost(
        `recovery: ${figure === 'ns' ? "one event's time" : 'memory'} among 1,000,000 ÷ among 100,000`,
        measured('recovery-1m', 'default', figure) / measured('recovery-100k', 'default', figure),
        LINEAR,
      ),
    ),
    // The event loop's own few objects come to less than a byte for each message. One object takes at least 16.
    atMost('bytes that a synchronous message allocates, bare', measured('allocation', 'bare', 'bytes'), 1),
    atMost('bytes for an idle actor', bytes('bare'), 1024),
    atMost('bytes that instrumentation adds to it', bytes('default') - bytes('bare'), 300),
    ...['bare', 'default'].map((contender) =>
      atMost(
        `one spawn among 1,000,000 ÷ among 100,000, ${contender}`,
        measured('actors-1m', contender) / measured('actors-100k', contender),
        LINEAR,
      ),
    ),
    atMost(
      "one set's scrape among 20,000 ÷ among 2,000",
      measured('scrape-20k', 'default') / measured('scrape-2k', 'default'),
      LINEAR,
    ),
    atMost('longest pause in a scrape at the cap, ms', measured('scrape-2k', 'default', 'pause'), 10),
  ].filter(({ value }) => !Number.isNaN(value));
}
