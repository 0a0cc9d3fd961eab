import type { States } from '../../../probe/capabilities/states.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type { MachineSeries } from '../../metrics/series/state-series.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';

export function states(system: SystemMonitor): States {
  const seriesOf = (actor: ObservedActor): MachineSeries | undefined =>
    system.setup.settings.metrics.maxStates === 0 ? undefined : system.monitorOf(actor)?.set?.machineSeries();
  return {
    entered: (actor, state, since) => seriesOf(actor)?.of(state)?.enter(since),
    moved: (actor, from, to) => seriesOf(actor)?.countTransition(from, to),
    charted(actor, chart) {
      const series = seriesOf(actor);
      if (series !== undefined) series.chart = chart;
    },
  };
}
