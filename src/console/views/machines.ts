/** Each group of state machines: its definition, and what its series say since they began. */
import { registry } from '../../telemetry/metrics/registry.js';
import type { MachineSeries } from '../../telemetry/metrics/series/state-series.js';
import type { Machine, MachineRow } from '../api.js';

interface Group extends Pick<MachineRow, 'system' | 'group' | 'className'> {
  running: number;
  readonly now: number;
  /** A tracked actor has series of its own. */
  readonly series: MachineSeries[];
}

function groups(): Map<string, Group> {
  const found = new Map<string, Group>();
  for (const store of registry.systemStores) {
    const { sets, now } = store.machines();
    for (const { labels, machine, running } of sets) {
      const names = { system: labels.actor_system!, group: labels.actor_group!, className: labels.actor_class! };
      const id = JSON.stringify(Object.values(names));
      const group = found.get(id) ?? { ...names, running: 0, now, series: [] };
      group.running += running;
      group.series.push(machine!);
      found.set(id, group);
    }
  }
  return found;
}

function statesOf({ series, now }: Group): Machine['states'] {
  const names = new Set(series.flatMap(({ states }) => [...states.keys()]));
  return [...names].map((name) => {
    const parts = series.flatMap(({ states }) => states.get(name) ?? []);
    const sum = (field: 'running' | 'timed' | 'milliseconds'): number =>
      parts.reduce((total, it) => total + it[field], 0);
    return {
      name,
      running: sum('running'),
      stays: sum('timed'),
      mean: sum('timed') === 0 ? null : sum('milliseconds') / sum('timed'),
      oldest: sum('running') === 0 ? null : Math.max(...parts.map((it) => it.longestStay(now))),
    };
  });
}

function transitionsOf({ series }: Group): Machine['transitions'] {
  const pairs = new Map<string, Machine['transitions'][number]>();
  for (const [from, totals] of series.flatMap(({ transitions }) => [...transitions])) {
    for (const [to, { value }] of totals) {
      const key = JSON.stringify([from, to]);
      pairs.set(key, { from, to, count: value + (pairs.get(key)?.count ?? 0) });
    }
  }
  return [...pairs.values()].sort((a, b) => b.count - a.count);
}

/** `chosen` is the id of a row. Without a match, the first is shown. */
export function machines(chosen: string | null): { all: MachineRow[]; shown: Machine | null } {
  const found = groups();
  const all = [...found].map(([id, { system, group, className, running }]) => ({
    id,
    system,
    group,
    className,
    running,
  }));
  const row = all.find(({ id }) => id === chosen) ?? all[0];
  if (row === undefined) return { all, shown: null };
  const group = found.get(row.id)!;
  const chart = group.series.findLast((it) => it.chart !== undefined)?.chart ?? { states: [], transitions: [] };
  return { all, shown: { ...row, chart, states: statesOf(group), transitions: transitionsOf(group) } };
}
