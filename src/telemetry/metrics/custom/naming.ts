/** Turns the names and tags that users write into those that Prometheus shows. Throws where that cannot be done. */
import { show } from '../../../diagnostics/show.js';
import type { Definition, Labels } from '../family.js';
import { labelValue } from '../label.js';

const MAX_NAME_LENGTH = 200;
const MAX_TAGS = 32;
const RESERVED_LABELS = /^(le|quantile|otel_scope_.*|actor_(system|group|class|dispatcher|path|router))$/;

const UNITS = new Map(
  Object.entries({
    s: 'seconds',
    ms: 'milliseconds',
    us: 'microseconds',
    ns: 'nanoseconds',
    By: 'bytes',
    '%': 'percent',
  }),
);

function identifier(what: string, written: unknown): string {
  if (typeof written !== 'string' || written.length > MAX_NAME_LENGTH || !/^[a-z][\w./ -]*$/i.test(written)) {
    throw new Error(
      `${show(written)} cannot be ${what}. Begin with a letter, and use up to ${MAX_NAME_LENGTH} letters, digits, ` +
        'dots, dashes, slashes, spaces and underscores.',
    );
  }
  return written.replace(/[\W_]+/g, '_').replace(/_$/, '');
}

/** Appends the unit and, for a counter, `_total`. An OTLP receiver would otherwise append them by itself. */
export function exportedName(
  written: unknown,
  type: Definition['type'],
  unit: unknown,
): Pick<Definition, 'name' | 'unit'> {
  let name = identifier("a metric's name", written);
  if (type === 'counter') name = name.replace(/_total$/, '');
  const known = [...UNITS].find((spellings) => spellings.includes(unit as string));
  const dimensionless = unit === undefined || (typeof unit === 'string' && /^(1?|\{.*\})$/.test(unit));
  const suffix = dimensionless ? '' : `_${known?.[1] ?? identifier('a unit', unit)}`;
  if (!name.endsWith(suffix)) name += suffix;
  return { name: type === 'counter' ? `${name}_total` : name, unit: known?.[0] ?? '' };
}

/** Every name under which a metric, or its family, appears in a scrape. */
export function namesTaken({ name, type }: Pick<Definition, 'name' | 'type'>): string[] {
  if (type === 'histogram') return [name, `${name}_bucket`, `${name}_sum`, `${name}_count`];
  return type === 'counter' ? [name, name.slice(0, -'_total'.length)] : [name];
}

/** The tag names that one metric has been given. */
export class TagNames {
  readonly #labels = new Map<string, string>();

  /** Converts tags to labels, sorted by name. As in Prometheus, an empty or undefined value means no label. */
  labelsFor(tags: Iterable<[string, unknown]>, inherited: Labels = {}): Labels {
    const labels = new Map(Object.entries(inherited));
    for (const [key, value] of tags) {
      const label = this.#labels.get(key) ?? this.#admit(key);
      if (value === undefined || value === null || value === '') labels.delete(label);
      else labels.set(label, tagText(key, value));
    }
    return Object.fromEntries([...labels].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  #admit(key: string): string {
    const label = identifier("a tag's name", key);
    if (RESERVED_LABELS.test(label)) throw new Error(`The tag "${key}" would be ${label}, which is reserved.`);
    const clashing = [...this.#labels].find(([, taken]) => taken === label)?.[0];
    if (clashing !== undefined) throw new Error(`The tags "${clashing}" and "${key}" would both be ${label}.`);
    if (this.#labels.size === MAX_TAGS) throw new Error(`A metric has at most ${MAX_TAGS} tag names.`);
    this.#labels.set(key, label);
    return label;
  }
}

function tagText(key: string, value: unknown): string {
  if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return labelValue(String(value));
  throw new Error(`The tag "${key}" must be a string, a number or a boolean, not ${show(value)}.`);
}
