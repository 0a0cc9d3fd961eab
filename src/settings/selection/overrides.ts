/** Settings for individual actors. They come from `actors` entries, from spawn options, or from an ancestor. */
import { fault } from '../../diagnostics/faults.js';
import { SettingsError, type Origin } from '../error.js';
import { showKey } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { actorEntry } from '../schema/system-schema.js';
import { SettingsLayer, type Assignment } from '../sources/layer.js';
import { patternFor, type ActorSubject } from '../patterns/pattern.js';

export interface Override {
  readonly value: unknown;
  /** The key that set the value, as an explanation shows it. */
  readonly rule: string;
  readonly origin: Origin;
  /** The path of the ancestor from which the value was inherited. */
  readonly from?: string;
}

/** Overrides by the key of their setting, such as `tracing.enabled`. */
export type Overrides = ReadonlyMap<string, Override>;

export const NO_OVERRIDES: Overrides = new Map();
const PROPAGATE = 'propagateToChildren';

export class OverrideRules {
  readonly #entries: { matches: (actor: ActorSubject) => boolean; overrides: Map<string, Override> }[] = [];

  constructor(layers: readonly (readonly Assignment[])[]) {
    for (const layer of layers) {
      const entries = new Map<string, Map<string, Override>>();
      for (const { path, value, origin } of layer) {
        const [top, pattern = '', ...key] = path;
        if (top !== 'actors') continue;
        const overrides = entries.get(pattern) ?? new Map<string, Override>();
        entries.set(pattern, overrides.set(key.join('.'), { value, rule: showKey(root, path), origin }));
      }
      for (const [pattern, overrides] of entries)
        this.#entries.push({ matches: patternFor(pattern, 'actor'), overrides });
    }
  }

  /** The overrides from matching entries and from the spawn option, without those that the actor inherits. */
  own(actor: ActorSubject, telemetry: unknown): Overrides {
    let own = NO_OVERRIDES;
    for (const { matches, overrides } of this.#entries) if (matches(actor)) own = overlay(own, overrides);
    return telemetry === undefined ? own : overlay(own, fromSpawnOptions(telemetry, actor));
  }
}

export function overlay(lower: Overrides, higher: Overrides): Overrides {
  if (lower.size === 0 || higher.size === 0) return lower.size === 0 ? higher : lower;
  return new Map([...lower, ...higher]);
}

export function propagates(own: Overrides): boolean {
  return own.get(PROPAGATE)?.value === true;
}

export function inheritedFrom(own: Overrides, from: string): Overrides {
  if (own.size === 0) return own;
  return new Map([...own].filter(([key]) => key !== PROPAGATE).map(([key, override]) => [key, { ...override, from }]));
}

/**
 * Reads the `telemetry` spawn option. A mistake in the option is reported and its valid keys still apply, because a
 * spawn that works without telemetry must not fail with it.
 */
function fromSpawnOptions(telemetry: unknown, actor: ActorSubject): Overrides {
  const { assignments, problems } = new SettingsLayer(actorEntry).read(telemetry, { source: 'spawn options' });
  if (problems.length > 0) {
    fault(
      'settings',
      `the telemetry option of ${actor.className} has a mistake. ${new SettingsError(problems).message}`,
    );
  }
  return new Map(
    assignments.map(({ path, value, origin }) => [
      path.join('.'),
      { value, rule: `telemetry.${showKey(actorEntry, path)}`, origin },
    ]),
  );
}
