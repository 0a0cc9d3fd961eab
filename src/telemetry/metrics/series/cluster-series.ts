/** Hot path: `message` runs for each message to or from another node. */
import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';
import { Gauges } from './gauges.js';
import { Histogram, type MirrorHolder } from './series.js';
import { Totals } from './totals.js';

const STATUSES = ['joining', 'up', 'leaving', 'unreachable', 'down'];

/** What the cluster's series need to read from a node. */
export interface ClusterSource {
  readonly node: string;
  membershipView(): {
    readonly members: readonly { name: string; status: string }[];
    readonly leader: string | undefined;
    readonly regions: readonly { region: string; shards: number; entities: number; buffered: number }[];
  };
}

interface DirectionSeries {
  readonly size: Histogram;
  readonly time: Histogram;
  readonly refused: Totals;
}

export class ClusterSeries {
  readonly #byDirection: Record<'in' | 'out', DirectionSeries>;
  readonly #gauges: Gauges;

  constructor(
    private readonly source: ClusterSource,
    systemLabels: Labels,
    store: MirrorHolder,
  ) {
    const labels = { ...systemLabels, actor_node: source.node };
    const seriesFor = (direction: 'in' | 'out'): DirectionSeries => ({
      size: new Histogram(BUILT_IN.remoteSize, { ...labels, direction }, store, 'as defined'),
      time: new Histogram(direction === 'in' ? BUILT_IN.deserialization : BUILT_IN.serialization, labels, store),
      refused: new Totals(BUILT_IN.remoteRefused, { ...labels, direction }, 'reason'),
    });
    this.#byDirection = { in: seriesFor('in'), out: seriesFor('out') };
    this.#gauges = new Gauges(labels);
  }

  message(direction: 'in' | 'out', bytes: number, duration: number): void {
    const { size, time } = this.#byDirection[direction];
    size.record(bytes);
    time.record(duration);
  }

  refused(direction: 'in' | 'out', reason: string): void {
    this.#byDirection[direction].refused.of(reason).value++;
  }

  collect(into: Collection): void {
    for (const { size, time, refused } of Object.values(this.#byDirection))
      for (const series of [size, time, refused]) series.collect(into);
    const { members, leader, regions } = this.source.membershipView();
    const gauge = this.#gauges.collectInto(into);
    gauge(BUILT_IN.leader, Number(leader === this.source.node));
    for (const status of STATUSES)
      gauge(BUILT_IN.members, members.filter((member) => member.status === status).length, { status });
    for (const { name, status } of members)
      gauge(BUILT_IN.reachable, Number(status !== 'unreachable' && status !== 'down'), { actor_member: name });
    for (const { region, shards, entities, buffered } of regions) {
      gauge(BUILT_IN.shards, shards, { actor_region: region });
      gauge(BUILT_IN.entities, entities, { actor_region: region });
      gauge(BUILT_IN.buffered, buffered, { actor_region: region });
    }
  }
}
