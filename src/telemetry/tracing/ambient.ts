/** The rules for what belongs to no system: `span()` and stopwatches. */
import { performance } from 'node:perf_hooks';
import { processSettings } from '../../settings/process-settings.js';
import { TraceRules } from './rules.js';

const systemRules: TraceRules[] = [];
const processRules = new WeakMap<object, TraceRules>();

/** Those of the system that was instrumented last, unless it has tracing off and another has not; else the process's. */
export function ambientRules(): TraceRules {
  const found = systemRules.findLast(({ enabled }) => enabled) ?? systemRules.at(-1);
  if (found !== undefined) return found;
  const { tracing } = processSettings();
  if (!processRules.has(tracing)) processRules.set(tracing, new TraceRules(tracing, performance));
  return processRules.get(tracing)!;
}

/** Returns a function that takes them back. */
export function offerRules(rules: TraceRules): () => void {
  systemRules.push(rules);
  return () => {
    if (systemRules.includes(rules)) systemRules.splice(systemRules.indexOf(rules), 1);
  };
}
