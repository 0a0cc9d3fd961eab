/** Counts and reports faults in telemetry itself. Nothing here throws. */
import { performance } from 'node:perf_hooks';
import { heldBack, Throttle } from './throttle.js';

/** The `source` label of `actorscope_errors_total`. */
export const FAULT_SOURCES = ['settings', 'message-type', 'filter', 'tracing', 'metrics', 'logging', 'export'] as const;
export type FaultSource = (typeof FAULT_SOURCES)[number];

export type Reporter = (message: string, error: unknown) => void;

const MOST_SAID = 1000;

const counts = new Map<FaultSource, number>();
let throttle = newThrottle();
const said = new Set<string>();
const reporters = new Set<Reporter>();

function newThrottle(): Throttle {
  return new Throttle(() => performance.now(), 1);
}

/** Counts a fault, and reports it at most once in ten seconds for each `message`. */
export function fault(source: FaultSource, message: string, error?: unknown): void {
  counts.set(source, faultCount(source) + 1);
  warn(message, error);
}

/** Reports something that an operator should know. It is throttled like `fault`, but is not counted as one. */
export function warn(message: string, error?: unknown): void {
  const held = throttle.pass(message);
  if (held !== undefined) inform(message + heldBack(held), error);
}

/** Reports a fault in the set-up, which stays as it is while the process runs. */
export function warnOnce(message: string): void {
  if (said.has(message)) return;
  if (said.size === MOST_SAID) return warn(message);
  said.add(message);
  inform(message);
}

/** Reports something that a person has caused, and that so cannot come too often. */
export function inform(message: string, error?: unknown): void {
  const text = `actorscope: ${message}`;
  try {
    ([...reporters].at(-1) ?? printError)(text, error);
  } catch {
    printError(text, error);
  }
}

/** Writes to standard error. If printing `error` throws, only `text` is written. */
export function printError(text: string, error: unknown): void {
  try {
    console.error('%s', text, ...(error === undefined ? [] : [error]));
  } catch {
    process.stderr.write(`${text}\n`);
  }
}

export function faultCount(source: FaultSource): number {
  return counts.get(source) ?? 0;
}

/** Sends reports to `next` instead of standard error or an earlier reporter. Returns a function that undoes this. */
export function reportTo(next: Reporter): () => void {
  reporters.add(next);
  return () => void reporters.delete(next);
}

export function resetFaults(): void {
  counts.clear();
  said.clear();
  throttle = newThrottle();
}
