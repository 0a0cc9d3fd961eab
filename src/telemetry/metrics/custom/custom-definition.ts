/**
 * The definitions of custom metrics. A name has one definition in the whole process, because a scrape allows only one.
 */
import { show } from '../../../diagnostics/show.js';
import { BUILT_IN, DURATION_BOUNDS } from '../built-in.js';
import type { Definition } from '../family.js';
import { exportedName, namesTaken, TagNames } from './naming.js';

export type MetricKind = 'counter' | 'gauge' | 'rate' | 'recorder' | 'timer';
export type Aggregate = 'sum' | 'max' | 'min' | 'mean';

export interface CustomDefinition extends Definition {
  /** The name as the application wrote it, before it was converted for Prometheus. */
  readonly written: string;
  readonly kind: MetricKind;
  readonly aggregate: Aggregate;
  readonly tagNames: TagNames;
  /**
   * Counts the stores that have series of this metric, and the calls that are creating or binding one of its handles.
   * When the count falls to 0, the name is free again.
   */
  uses: number;
}

const TYPES = { counter: 'gauge', gauge: 'gauge', rate: 'counter', recorder: 'histogram', timer: 'histogram' } as const;
const FURTHER_OPTIONS: Partial<Record<MetricKind, string>> = { gauge: 'aggregate', recorder: 'buckets' };
const MAX_METRICS = 1000;
const MAX_BUCKETS = 200;
const MAX_HELP_LENGTH = 1000;

/** 1, 2, 5, 10 and so on up to 10^9. */
const RECORDER_BOUNDS = Array.from({ length: 28 }, (_, index) => [1, 2, 5][index % 3]! * 10 ** Math.floor(index / 3));
const RESERVED = new Set([
  ...Object.values(BUILT_IN).flatMap((it) => (it.yields === true ? [] : namesTaken(it))),
  'target_info',
  'up',
]);

const definitions = new Set<CustomDefinition>();
const byName = new Map<string, CustomDefinition>();

export function isCustomName(name: string): boolean {
  return byName.has(name);
}

/** Returns the metric's definition, registering it if it is new. Throws if it is invalid or clashes with another. */
export function defineCustom(kind: MetricKind, written: string, options: object): CustomDefinition {
  const known = ['tags', 'unit', 'description', FURTHER_OPTIONS[kind]];
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) throw new Error(`A ${kind} has no option "${unknown}".`);
  const { unit, description, aggregate = 'sum', buckets } = options as Record<string, unknown>;
  if (!['sum', 'max', 'min', 'mean'].includes(aggregate as string)) {
    throw new Error(`aggregate is sum, max, min or mean, not ${show(aggregate)}.`);
  }
  if (kind === 'timer' && unit !== undefined && unit !== 's' && unit !== 'seconds') {
    throw new Error(`A timer records seconds, not ${show(unit)}.`);
  }
  const type = TYPES[kind];
  const wanted: CustomDefinition = {
    ...exportedName(written, type, kind === 'timer' ? 's' : unit),
    type,
    help: (typeof description === 'string' && description.slice(0, MAX_HELP_LENGTH).toWellFormed().trim()) || written,
    bounds: kind === 'recorder' ? boundsOf(buckets) : kind === 'timer' ? DURATION_BOUNDS : [],
    written,
    kind,
    aggregate: aggregate as Aggregate,
    tagNames: new TagNames(),
    uses: 0,
  };
  return existing(wanted) ?? register(wanted);
}

function boundsOf(buckets: unknown): readonly number[] {
  if (buckets === undefined) return RECORDER_BOUNDS;
  const bounds = Array.isArray(buckets) ? (buckets as number[]).filter((bound) => bound !== Infinity) : [];
  const ascending = bounds.every(
    (bound, index) => Number.isFinite(bound) && (index === 0 || bound > bounds[index - 1]!),
  );
  if (ascending && bounds.length > 0 && bounds.length <= MAX_BUCKETS) return bounds;
  throw new Error(`buckets must be 1 to ${MAX_BUCKETS} ascending numbers, not ${show(buckets)}.`);
}

/** The written name is claimed too, so that a rate and a timer cannot share it although their exported names differ. */
function claimedNames(definition: CustomDefinition): string[] {
  return [...namesTaken(definition), `"${definition.written}"`];
}

function existing(wanted: CustomDefinition): CustomDefinition | undefined {
  for (const name of claimedNames(wanted)) {
    if (RESERVED.has(name) || name.startsWith('actorscope_'))
      throw new Error(`${name} is the name of a built-in metric.`);
    const registered = byName.get(name);
    if (registered === undefined) continue;
    if (registered.written !== wanted.written)
      throw new Error(`It would be ${name}, as "${registered.written}" is already.`);
    if (registered.kind !== wanted.kind)
      throw new Error(`It is a ${registered.kind} already, and cannot be a ${wanted.kind} too.`);
    if (
      registered.name !== wanted.name ||
      registered.aggregate !== wanted.aggregate ||
      registered.bounds.join() !== wanted.bounds.join()
    ) {
      throw new Error('It exists already, with another unit, aggregate or buckets.');
    }
    return registered;
  }
  return undefined;
}

function register(definition: CustomDefinition): CustomDefinition {
  if (definitions.size >= MAX_METRICS)
    throw new Error(`There are ${MAX_METRICS} custom metrics already. Put what varies in a tag.`);
  definitions.add(definition);
  for (const name of claimedNames(definition)) byName.set(name, definition);
  return definition;
}

/**
 * Adds one use of a definition, and registers it again if it was released. Throws if another metric has taken the name
 * since.
 */
export function retain(definition: CustomDefinition): CustomDefinition {
  const held = definitions.has(definition) ? definition : (existing(definition) ?? register(definition));
  held.uses++;
  return held;
}

export function release(definition: CustomDefinition): void {
  if (--definition.uses > 0) return;
  definitions.delete(definition);
  for (const name of claimedNames(definition)) byName.delete(name);
}
