/** Turns a tick's changes into the flat keys of StatsD and Graphite: `category.identifier.metric`. */
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import { SettingsError } from '../../settings/error.js';
import type { Loaded } from '../../settings/load.js';
import { isKeyFormatter, type KeyFormatter } from '../../settings/schema/process-schema.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import { labelValue } from '../../telemetry/metrics/label.js';
import type { MetricChange } from '../../telemetry/metrics/readers/changes.js';

export interface MetricSample {
  readonly key: string;
  readonly value: number;
  /** True if the value is an increase during this tick, and false if it is a current level. */
  readonly isDelta: boolean;
}

const EVENTS = new Set(
  [BUILT_IN.events, BUILT_IN.errors, BUILT_IN.deadLetters, BUILT_IN.unhandled, BUILT_IN.logEvents].map(
    ({ name }) => name,
  ),
);
const PERCENTILES = [50, 90, 99];
/** Graphite uses each part of a key as a file name, and file names are limited in length. */
const MAX_PART_LENGTH = 200;
/** These characters would end a key or a line in StatsD or Graphite, so they are replaced in any formatter's output. */
const UNSAFE = /[\s\p{Cc}:|;]/gu;

export async function keyFormatterOf(loaded: Loaded): Promise<KeyFormatter> {
  const { delimiter, replacements, custom } = loaded.settings.keyFormatter;
  if (custom === null) {
    return {
      encode: (name) => replacements.reduce((text, { from, to }) => text.replaceAll(from, () => to), name),
      join: (names) => names.join(delimiter),
    };
  }
  if (typeof custom !== 'string') return custom;

  const origin = loaded.originOf('keyFormatter', 'custom');
  const path = origin.line === undefined ? resolve(custom) : resolve(dirname(origin.source), custom);
  const refuse = (message: string): never => {
    throw new SettingsError([{ ...origin, key: 'key-formatter.custom', message }]);
  };
  const module = (await import(/* webpackIgnore: true */ /* @vite-ignore */ pathToFileURL(path).href).catch(
    (error: Error) => refuse(error.message),
  )) as {
    default?: unknown;
  };
  return [module.default, module].find(isKeyFormatter) ?? refuse(`${path} must export the functions encode and join.`);
}

function partsOf({ name, labels }: MetricChange): string[] {
  const {
    actor_system: system,
    actor_dispatcher: dispatcher,
    actor_group: group,
    actor_class: className,
    actor_path: path,
    ...otherLabels
  } = labels;
  const identifier = [system ?? 'process', dispatcher, (path ?? group)?.replace(/^\/(?=.)/, ''), className];
  const parts = [
    EVENTS.has(name) ? 'events' : 'metrics',
    ...identifier,
    name.replace(/_total$/, ''),
    ...Object.entries(otherLabels).flat(),
  ];
  return parts.filter((part) => part !== undefined);
}

/** Escapes non-ASCII characters, because StatsD drops them and Graphite limits a part's length in bytes. */
function inAscii(part: string): string {
  if (typeof part !== 'string') return part;
  const escaped = part.replace(/[^\p{ASCII}]/gu, (character) => `_u${character.codePointAt(0)!.toString(16)}`);
  return labelValue(escaped, MAX_PART_LENGTH).replace('…', '_');
}

function valuesOf(change: MetricChange): [suffix: string[], value: number, isDelta: boolean][] {
  if (change.type !== 'histogram')
    return [change.type === 'counter' ? [['count'], change.value, true] : [[], change.value, false]];
  const ranks = change.count === 0 ? [] : PERCENTILES;
  return [
    [['count'], change.count, true],
    [['sum'], change.sum, true],
    ...ranks.map((rank): [string[], number, boolean] => [[`p${rank}`], change.percentile(rank), false]),
  ];
}

/** Returns the samples, and how many were left out. */
export function samplesOf(
  changes: readonly MetricChange[],
  formatter: KeyFormatter,
  prefix: string | null,
): [MetricSample[], number] {
  const samples = new Map<string, MetricSample>();
  const encoded = new Map<string, string>();
  const encode = (part: string): string =>
    encoded.get(part) ?? encoded.set(part, inAscii(immediate(formatter.encode(part)))).get(part)!;
  let lost = 0;
  for (const change of changes) {
    const parts = partsOf(change);
    for (const [suffix, value, isDelta] of valuesOf(change)) {
      try {
        const joined = immediate(formatter.join([...parts, ...suffix].map(encode)));
        if (typeof joined !== 'string' || joined === '') throw new TypeError('The formatter gave no key.');
        const key = `${prefix ?? ''}${joined}`.replace(UNSAFE, '_');
        const same = samples.get(key);
        if (same !== undefined && !(isDelta && same.isDelta)) throw new Error(`Two series have the key ${key}.`);
        samples.set(key, { key, value: value + (same?.value ?? 0), isDelta });
      } catch (error) {
        lost++;
        fault('export', 'a series has no key of its own, and is left out', error);
      }
    }
  }
  return [[...samples.values()], lost];
}
