/** Which recorder is at work in this process, if any is. */
import { fault, warn } from '../../../diagnostics/faults.js';
import type { Settings } from '../../../settings/schema/schema.js';
import { makeUnsampledTracesWith } from '../../context/flow.js';
import { recordMemory } from '../../metrics/process-store.js';
import { Recorder } from './recorder.js';

interface Wish {
  readonly owner: 'process' | 'system';
  /** Undefined for no recorder. */
  readonly settings: Pick<Settings, 'tailSampling' | 'tracing'> | undefined;
  /** Whether it was given in code to `instrument()`, and so is not what `startTelemetry()` reads. */
  readonly inOptions?: boolean;
  readonly maxSpans: () => number;
}

const wishes = new Set<Wish>();
const listeners = new Set<(notice: string) => void>();
let recorder: Recorder | undefined;
/** The settings of the present recorder, as text. */
let chosen: string | undefined;

export function activeRecorder(): Recorder | undefined {
  return recorder;
}

function announce(notice: string): void {
  try {
    for (const listener of listeners) listener(notice);
  } catch (error) {
    fault('tracing', 'other nodes could not be told of a kept trace', error);
  }
}

/** A worker thread keeps a trace, and so do this thread, the other workers and the other nodes. */
export function keptOnAnotherThread(notice: string): void {
  recorder?.keptElsewhere(notice, true);
  announce(notice);
}

function choose(): void {
  const all = [...wishes];
  const ofProcess = all.find(({ owner }) => owner === 'process');
  if (ofProcess !== undefined && all.some(({ inOptions }) => inOptions === true))
    warn('tailSampling in the options of instrument() has no effect under startTelemetry(). Pass it there');
  const wish = ofProcess ?? all.at(-1);
  const { tailSampling: settings, tracing } = wish?.settings ?? {};
  const next = settings && JSON.stringify([wish!.owner, settings, tracing!.maxTraceAge]);
  if (next === chosen) return;
  chosen = next;
  recorder?.close();
  const made =
    settings && new Recorder({ settings, maxTraceAge: tracing!.maxTraceAge, maxSpans: wish!.maxSpans, announce });
  recorder = made;
  recordMemory.read = made && (() => made.bytes);
  makeUnsampledTracesWith(made && ((id, origin) => made.newTrace(id, origin)));
}

/**
 * `startTelemetry()` decides for the process. Without it, the last system that has asked for tail sampling does. Returns
 * a function that withdraws the wish.
 */
export function wishRecording(wish: Wish): () => void {
  wishes.add(wish);
  choose();
  return () => void (wishes.delete(wish) && choose());
}

/** Hears of each kept trace that has been in other processes. Returns a function that undoes it. */
export function listenToKeptTraces(listener: (notice: string) => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}
