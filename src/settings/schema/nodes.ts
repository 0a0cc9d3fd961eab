/**
 * The building blocks of the schema. It is a tree of nodes, against which the sources of settings are checked, and from
 * which the reference files and the types of the options follow.
 */
import type { PatternTarget } from '../patterns/spellings.js';
import type { ValueKind } from './values.js';

interface Described {
  readonly description: string;
}

export interface Setting extends Described {
  readonly type: 'setting';
  readonly kind: ValueKind<unknown, unknown>;
  /** The default value, before parsing: a duration is `'10s'` here, not 10000. */
  readonly fallback: unknown;
}

/** An object whose keys are fixed by the schema. */
export interface Section extends Described {
  readonly type: 'section';
  readonly children: ReadonlyMap<string, SchemaNode>;
}

/** An object whose keys the user chooses, such as patterns or the names of groups. */
export interface Table extends Described {
  readonly type: 'table';
  readonly checkKey: (key: string) => unknown;
  /** What the keys are matched against, if they are patterns. */
  readonly target: PatternTarget | undefined;
  readonly entry: SchemaNode;
  readonly exampleKey: string;
}

export type SchemaNode = Setting | Section | Table;

/** A node, with the types of what a user gives it and of what the settings then hold. `types` is never set. */
export interface Typed<Input = unknown, Output = unknown> {
  readonly types?: { readonly input: Input; readonly output: Output };
}

export type InputOf<Node extends Typed> = NonNullable<Node['types']>['input'];
export type OutputOf<Node extends Typed> = NonNullable<Node['types']>['output'];

type Shape = Record<string, SchemaNode & Typed>;
type KeysWithoutDefault<Of extends Shape> = {
  [Key in keyof Of]: undefined extends OutputOf<Of[Key]> ? Key : never;
}[keyof Of];
/** Makes one object type of an intersection, which is what an editor then shows. */
type Merged<Parts> = { [Key in keyof Parts]: Parts[Key] } & {};
type SectionInput<Of extends Shape> = Merged<{ [Key in keyof Of]?: InputOf<Of[Key]> }>;
type SectionOutput<Of extends Shape> = Merged<
  { [Key in Exclude<keyof Of, KeysWithoutDefault<Of>>]: OutputOf<Of[Key]> } & {
    [Key in KeysWithoutDefault<Of>]?: OutputOf<Of[Key]>;
  }
>;

export function setting<Input, Output>(
  kind: ValueKind<Input, Output>,
  fallback: NoInfer<Input>,
  description: string,
): Setting & Typed<Input | undefined, Output> {
  return { type: 'setting', kind, fallback, description };
}

/** A setting with no default. */
export function optional<Input, Output>(
  kind: ValueKind<Input, Output>,
  description: string,
): Setting & Typed<Input | undefined, Output | undefined> {
  return { type: 'setting', kind, fallback: undefined, description };
}

export function section<Of extends Shape>(
  description: string,
  shape: Of,
): Section & Typed<SectionInput<Of> | undefined, SectionOutput<Of>> {
  return { type: 'section', children: new Map(Object.entries(shape)), description };
}

export function table<Entry extends SchemaNode & Typed>(
  description: string,
  keys: { check: (key: string) => unknown; target?: PatternTarget; example: string },
  entry: Entry,
): Table & Typed<Record<string, InputOf<Entry>> | undefined, Record<string, OutputOf<Entry>>> {
  return { type: 'table', checkKey: keys.check, target: keys.target, exampleKey: keys.example, entry, description };
}

/** Fills in the defaults around `given`, whose values have been checked and parsed already. */
export function withDefaults<Node extends SchemaNode & Typed>(node: Node, given: unknown): OutputOf<Node> {
  if (node.type === 'setting') {
    if (given !== undefined) return given;
    return node.fallback === undefined ? undefined : node.kind.parse(node.fallback);
  }
  const tree = (given ?? {}) as Record<string, unknown>;
  const children = node.type === 'table' ? Object.keys(tree).map((key) => [key, node.entry] as const) : node.children;
  const entries = [...children].map(([key, child]): [string, unknown] => [key, withDefaults(child, tree[key])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** What all spellings of one of the schema's keys have in common. */
export function plainKey(written: string): string {
  return written.replace(/[-_]/g, '').toLowerCase();
}

export function childOf(section: Section, written: string): [key: string, node: SchemaNode] | undefined {
  const plain = plainKey(written);
  for (const child of section.children) if (child[0].toLowerCase() === plain) return child;
  return undefined;
}

/** The schema's keys in `path` may have any spelling. */
export function nodeAt(root: SchemaNode, path: readonly string[]): SchemaNode | undefined {
  return path.reduce<SchemaNode | undefined>(
    (node, key) =>
      node?.type === 'section' ? childOf(node, key)?.[1] : node?.type === 'table' ? node.entry : undefined,
    root,
  );
}

export function kebab(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** Writes a key as a HOCON path. The schema's keys are in kebab-case, and the user's keys are quoted where needed. */
export function showKey(root: SchemaNode, path: readonly string[]): string {
  let node: SchemaNode | undefined = root;
  return path
    .map((key) => {
      const inSchema = node?.type === 'section' && node.children.has(key);
      node = node?.type === 'section' ? node.children.get(key) : node?.type === 'table' ? node.entry : undefined;
      return inSchema ? kebab(key) : /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
    })
    .join('.');
}
