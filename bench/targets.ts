import type { Figures } from './cases.js';

/** The median of a figure in this run. `NaN` if it was not measured. */
export type Median = (workload: string, contender: string, figure?: keyof Figures) => number;

export interface Verdict {
  readonly target: string;
  readonly value: number;
  readonly bound: string;
  readonly met: boolean;
}

/** Growth counts as linear while the cost of one item at ten times the size is within this factor. */
const LINEAR = 1.5;

export function verdicts(median: Median): Verdict[] {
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
  const added = (workload: string, contender: string): number => median(workload, contender) - median(workload, 'bare');
  const cheaper = (workload: string, limit: number): Verdict =>
    atLeast(
      `${workload}: what hand-written adds ÷ what default adds`,
      added(workload, 'hand-written') / added(workload, 'default'),
      limit,
    );
  const remote = (workload: string, contender: string): Verdict =>
    atLeast(
      `${workload}: throughput of ${contender} ÷ the NATS client`,
      median(workload, 'nats') / median(workload, contender),
      0.6,
    );
  const faster = (workload: string, contender: string, limit: number): Verdict => {
    const best = Math.min(median(workload, 'xstate'), median(workload, 'nact'));
    return atLeast(
      `${workload}: the faster of XState and nact ÷ ${contender}`,
      best / median(workload, contender),
      limit,
    );
  };
  const bytes = (contender: string): number => median('actors-100k', contender, 'bytes');
  const depths = ['ping-pong-1000', 'ping-pong-1'];

  return [
    ...depths.map((depth) => faster(depth, 'bare', 8)),
    ...depths.map((depth) => cheaper(depth, 25)),
    cheaper('async', 8),
    cheaper('new-flows', 8),
    cheaper('xstate-reducer', 8),
    cheaper('xstate-machine', 8),
    ...depths.map((depth) => faster(depth, 'default', 1)),
    ...depths.map((depth) =>
      atMost(
        `${depth}: what all-sampled adds ÷ what sdk-span adds`,
        added(depth, 'all-sampled') / added(depth, 'sdk-span'),
        1.3,
      ),
    ),
    atLeast('shop: throughput of default ÷ bare', median('shop', 'bare') / median('shop', 'default'), 0.95),
    remote('remote-tell', 'default'),
    remote('remote-tell', 'flow-each'),
    remote('remote-ask', 'default'),
    ...(['ns', 'bytes'] as const).map((figure) =>
      atMost(
        `reminders: ${figure === 'ns' ? 'time' : 'memory'} with 1,000,000 pending ÷ with 100,000`,
        median('reminders-1m', 'default', figure) / median('reminders-100k', 'default', figure),
        2,
      ),
    ),
    // The event loop's own few objects come to less than a byte for each message. One object takes at least 16.
    atMost('bytes that a synchronous message allocates, bare', median('allocation', 'bare', 'bytes'), 1),
    atMost('bytes for an idle actor', bytes('bare'), 1024),
    atMost('bytes that instrumentation adds to it', bytes('default') - bytes('bare'), 300),
    ...['bare', 'default'].map((contender) =>
      atMost(
        `one spawn among 1,000,000 ÷ among 100,000, ${contender}`,
        median('actors-1m', contender) / median('actors-100k', contender),
        LINEAR,
      ),
    ),
    atMost(
      "one set's scrape among 20,000 ÷ among 2,000",
      median('scrape-20k', 'default') / median('scrape-2k', 'default'),
      LINEAR,
    ),
    atMost('longest pause in a scrape at the cap, ms', median('scrape-2k', 'default', 'pause'), 50),
  ].filter(({ value }) => !Number.isNaN(value));
}
