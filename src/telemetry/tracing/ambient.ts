/** The rules for what belongs to no system: `span()` and stopwatches. */
import { performance } from '../../probe/real-time.js';
import { processSettings } from '../../settings/process-settings.js';
import { TraceRules } from './rules.js';

const systemRules: TraceRules[] = [];
const processRules = new WeakMap<object, TraceRules>();

/**
 * The rules of the last instrumented system that has tracing on, or else of the last instrumented system. With no
 * instrumented system, the rules come from the process's settings.
 */
export function ambientRules(): TraceRules {
  const found = systemRules.findLast(({ enabled }) => enabled) ?? systemRules.at(-1);
  if (found !== undefined) return found;
  const { tracing } = processSettings();
  if (!processRules.has(tracing)) processRules.set(tracing, new TraceRules(tracing, performance));
  return processRules.get(tracing)!;
}

/** Makes a system's rules available to `ambientRules`, and returns a function that withdraws them. */
export function registerAmbientRules(rules: TraceRules): () => void {
  systemRules.push(rules);
  return () => {
    if (systemRules.includes(rules)) systemRules.splice(systemRules.indexOf(rules), 1);
  };
}
