/** Sets up the watches for the patterns of one load of the settings. */
import type { Settings } from '../schema/schema.js';
import type { FilterLists } from './pattern.js';
import { watch, type PatternWatch } from './watch.js';
import type { WrittenPattern } from './written.js';

/** The lists into which Cinnamon's selections are moved. */
function subtreeLists({ tracing, metrics, http }: Settings): FilterLists[] {
  return [tracing.actors, metrics.actors, http.server.paths, http.client.paths];
}

/** The patterns for actors share one watch, under `settings.actors`, and those for routers one under `metrics.routers`. */
function holderOf({ target, path, list }: WrittenPattern, settings: Settings): object {
  if (target !== 'actor') return list ?? settings.streams;
  return path[1] === 'routers' ? settings.metrics.routers : settings.actors;
}

export function watchPatterns(patterns: readonly WrittenPattern[], settings: Settings): PatternWatch[] {
  const byHolder = new Map<object, WrittenPattern[]>();
  for (const written of patterns) {
    if (written.pattern === '**') continue;
    const holder = holderOf(written, settings);
    if (byHolder.get(holder)?.push(written) === undefined) byHolder.set(holder, [written]);
  }
  return [...byHolder].map(([holder, held]) => {
    const made = watch(holder, held);
    for (const lists of subtreeLists(settings))
      for (const written of held) if (written.list === lists.includes) made.warnOfSubtree(written, lists);
    return made;
  });
}
