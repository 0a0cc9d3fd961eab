import type { Remoting } from '../../../probe/capabilities/remoting.js';
import type { ClusterSeries } from '../../metrics/series/cluster-series.js';
import { activeRecorder } from '../../tracing/tail/recording.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { workerLinks } from '../threads/worker-link.js';

export function remoting(monitor: SystemMonitor): Remoting {
  const series = (): ClusterSeries | undefined => {
    const { cluster } = monitor.system;
    return cluster && monitor.setup.store?.cluster(cluster);
  };
  return {
    transferred: (direction, bytes, duration) => series()?.message(direction, bytes, duration),
    refused: (direction, reason) => series()?.refused(direction, reason),
    keptElsewhere(notice) {
      activeRecorder()?.keptElsewhere(notice);
      if (typeof notice === 'string') for (const link of workerLinks) link.post({ kind: 'kept', notice, paid: false });
    },
  };
}
