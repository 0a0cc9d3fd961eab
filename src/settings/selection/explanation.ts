import { inspect } from 'node:util';
import type { ActorPlan, Candidate, SettingDecision, Planner } from './actor-plan.js';

/** Stands for the class of an actor that is not running. */
export const UNKNOWN_CLASS = '?';

/** What applies to one actor, and why. As a string it is a table. */
export interface Explanation {
  readonly system: string;
  readonly path: string;
  /** `?` where no actor runs at the path. */
  readonly className: string;
  readonly decisions: readonly SettingDecision[];
  toString(): string;
}

/** The paths from a top-level actor down to `path`. */
export function lineageOf(path: string): string[] {
  const [guardian, ...names] = path.replace(/^\/|\/$/g, '').split('/');
  if ((guardian !== 'user' && guardian !== 'system') || names.length === 0 || names.includes('')) {
    throw new TypeError(`${JSON.stringify(path)} is not an actor's path, such as /user/baskets/12.`);
  }
  return names.map((_, index) => `/${guardian}/${names.slice(0, index + 1).join('/')}`);
}

/** Explains the last of `lineage`, in which each is the parent of the next. */
export function explainLast(planner: Planner, lineage: readonly Candidate[]): Explanation {
  const actor = lineage.at(-1)!;
  const parent = lineage
    .slice(0, -1)
    .reduce<ActorPlan | undefined>((plan, ancestor) => planner.plan(ancestor, plan), undefined);
  const decisions: SettingDecision[] = [];
  planner.plan(actor, parent, decisions);
  const { system, path, className } = actor;
  const explanation = { system, path, className, decisions };
  return Object.defineProperty(explanation, 'toString', {
    value: () => `${system}${path} (${className})\n${table(decisions)}`,
  });
}

function table(decisions: readonly SettingDecision[]): string {
  const values = decisions.map(({ value }) => showValue(value));
  const keyWidth = Math.max(...decisions.map(({ setting }) => setting.length));
  const valueWidth = Math.min(30, Math.max(...values.map((value) => value.length)));
  return decisions
    .map(
      ({ setting, rule, source }, row) =>
        `  ${setting.padEnd(keyWidth)}  ${values[row]!.padEnd(valueWidth)}  ${rule} (${source})`,
    )
    .join('\n');
}

export function showValue(value: unknown): string {
  if (typeof value === 'boolean' || value === null) return value === true ? 'on' : 'off';
  return typeof value === 'string' ? value : inspect(value, { breakLength: Infinity });
}
