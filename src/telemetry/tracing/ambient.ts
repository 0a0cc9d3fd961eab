/** The rules for what belongs to no system: `span()` and stopwatches. */
import { performance } from 'node:perf_hooks';
import { processSettings } from '../../settings/process-settings.js';
import { TraceRules } from './rules.js';

const ofSystems: TraceRules[] = [];
const withoutSystem = new WeakMap<object, TraceRules>();

/** Those of the system that was instrumented last, unless it has tracing off and another has not; else the process's. */
export function ambientRules(): TraceRules {
  const found = ofSystems.findLast(({ enabled }) => enabled) ?? ofSystems.at(-1);
  if (found !== undefined) return found;
  const { tracing } = processSettings();
  if (!withoutSystem.has(tracing)) withoutSystem.set(tracing, new TraceRules(tracing, performance));
  return withoutSystem.get(tracing)!;
}

/** Returns a function that takes them back. */
export function offerRules(rules: TraceRules): () => void {
  ofSystems.push(rules);
  return () => {
    if (ofSystems.includes(rules)) ofSystems.splice(ofSystems.indexOf(rules), 1);
  };
}
