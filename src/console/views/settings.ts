/** The settings of the process and of each system, with what may be wrong in them. */
import { showOrigin, showProblem } from '../../settings/error.js';
import { settingRows } from '../../settings/listing.js';
import type { Loaded } from '../../settings/load.js';
import type { WrittenPattern } from '../../settings/patterns/written.js';
import { showKey } from '../../settings/schema/nodes.js';
import { processShape } from '../../settings/schema/process-schema.js';
import { root } from '../../settings/schema/schema.js';
import { runningObservers } from '../../telemetry/instrument/observer.js';
import type { SettingsTable } from '../api.js';

const MOST_LISTED = 200;

function idOf({ path, pattern }: WrittenPattern): string {
  return JSON.stringify([path, pattern]);
}

function unmatchedIn({ watches }: Loaded): WrittenPattern[] {
  return watches.flatMap((watch) => watch.unmatched);
}

export function settingsTables(ofProcess: Loaded): SettingsTable[] {
  const owners = [
    { title: 'The process', loaded: ofProcess },
    ...[...runningObservers].map(({ system, setup }) => ({ title: `The system ${system.name}`, loaded: setup.loaded })),
  ];
  // One file is for all systems, so a pattern in it has to match in only one.
  const matched = new Set(
    owners.flatMap(({ loaded }) => {
      const unmatched = new Set(unmatchedIn(loaded));
      return loaded.patterns.filter((written) => !unmatched.has(written)).map(idOf);
    }),
  );
  const shownWarnings = new Set<string>();
  return owners.map(({ title, loaded }) => {
    const isOwn = (section: string): boolean => section in processShape === (loaded === ofProcess);
    return {
      title,
      file: loaded.file ?? null,
      rows: settingRows(loaded).filter(({ section }) => isOwn(section)),
      warnings: loaded.warnings
        .slice(0, MOST_LISTED)
        .map(showProblem)
        .filter((text) => !shownWarnings.has(text) && shownWarnings.add(text)),
      unmatched: unmatchedIn(loaded)
        .filter((written) => isOwn(written.path[0]!) && !matched.has(idOf(written)))
        .slice(0, MOST_LISTED)
        .map(({ path, pattern, origin }) => ({ key: showKey(root, path), pattern, source: showOrigin(origin) })),
    };
  });
}
