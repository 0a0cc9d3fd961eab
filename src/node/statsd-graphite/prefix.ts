import { warn } from '../../diagnostics/faults.js';
import type { Loaded } from '../../settings/load.js';
import { workerId } from '../workers/worker.js';

const PLACEHOLDER = '{worker}';

/** The reporter's prefix in this process. Keys have no labels, so only the prefix can tell workers apart. */
export function prefixFor(loaded: Loaded, reporter: 'statsd' | 'graphite'): string | null {
  const { prefix } = loaded.settings[reporter];
  const worker = workerId();
  // Code may have put in something of the worker's own, but a file is the same for all.
  const mayDiffer = prefix?.includes(PLACEHOLDER) === true || loaded.originOf(reporter, 'prefix').source === 'options';
  if (worker !== undefined && !mayDiffer)
    warn(
      `workers that report under the same keys overwrite each other's values. Put ${PLACEHOLDER} in ${reporter}.prefix`,
    );
  return prefix?.replaceAll(PLACEHOLDER, String(worker ?? 0)) ?? null;
}
