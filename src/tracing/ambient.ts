/** The rules for what belongs to no system: `span()` and stopwatches. */
import { performance } from 'node:perf_hooks';
import { schema } from '../settings/schema.js';
import { TraceRules } from './rules.js';

const ofSystems: TraceRules[] = [];
let defaults: TraceRules | undefined;

/** Those of the system that was instrumented last, unless it has tracing off and another has not. */
export function ambientRules(): TraceRules {
  const found = ofSystems.findLast(({ enabled }) => enabled) ?? ofSystems.at(-1);
  return found ?? (defaults ??= new TraceRules(schema.parse({}).tracing, performance));
}

/** Returns a function that takes them back. */
export function offerRules(rules: TraceRules): () => void {
  ofSystems.push(rules);
  return () => {
    if (ofSystems.includes(rules)) ofSystems.splice(ofSystems.indexOf(rules), 1);
  };
}
