/** Lists the patterns that somebody has written, in all sources. */
import type { Origin, SettingsProblem } from '../error.js';
import { nodeAt, showKey } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import type { Assignment } from '../sources/layer.js';
import type { PatternTarget } from './spellings.js';

export interface WrittenPattern {
  readonly pattern: string;
  readonly target: PatternTarget;
  /** That of its list, or of the table in which it is a key. */
  readonly path: readonly string[];
  /** Undefined for a table's key. */
  readonly list: readonly unknown[] | undefined;
  readonly origin: Origin;
}

export function writtenPatterns(assignments: Iterable<Assignment>): WrittenPattern[] {
  const patterns: WrittenPattern[] = [];
  const tableKeys = new Set<string>();
  for (const { path, value, origin } of assignments) {
    const [section, key] = path as [string, string];
    const table = nodeAt(root, [section]);
    if (table?.type === 'table' && table.target !== undefined && !tableKeys.has(`${section} ${key}`)) {
      tableKeys.add(`${section} ${key}`);
      patterns.push({ pattern: key, target: table.target, path: [section], list: undefined, origin });
    }
    const node = nodeAt(root, path);
    if (node?.type !== 'setting' || node.kind.target === undefined) continue;
    const list = value as unknown[];
    for (const pattern of new Set(list))
      if (typeof pattern === 'string') patterns.push({ pattern, target: node.kind.target, path, list, origin });
  }
  return patterns;
}

export function problemWith({ path, origin: { source, line } }: WrittenPattern, message: string): SettingsProblem {
  return { source, line, key: showKey(root, path), message };
}
