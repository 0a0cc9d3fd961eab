/**
 * The building blocks of the zod schema. Each block also records a `SchemaNode` that describes it, which is used to
 * check the sources of settings and to generate the reference files.
 */
import { z } from 'zod';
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
  readonly entry: SchemaNode;
  readonly exampleKey: string;
}

export type SchemaNode = Setting | Section | Table;

const nodes = new WeakMap<z.core.$ZodType, SchemaNode>();

export function nodeOf(schema: z.core.$ZodType): SchemaNode {
  return nodes.get(schema)!;
}

function described<Schema extends z.ZodType>(schema: Schema, node: SchemaNode): Schema {
  nodes.set(schema, node);
  return schema;
}

function parser<Input, Output>(kind: ValueKind<Input, Output>): z.ZodType<Output, Input> {
  return z.custom<Input>().transform(kind.parse);
}

export function setting<Input, Output>(
  kind: ValueKind<Input, Output>,
  fallback: NoInfer<Input>,
  description: string,
): z.ZodPrefault<z.ZodType<Output, Input>> {
  return described(parser(kind).prefault(fallback as never), { type: 'setting', kind, fallback, description });
}

/** A setting with no default. */
export function optional<Input, Output>(
  kind: ValueKind<Input, Output>,
  description: string,
): z.ZodOptional<z.ZodType<Output, Input>> {
  return described(parser(kind).optional(), { type: 'setting', kind, fallback: undefined, description });
}

export function section<Shape extends z.ZodRawShape>(
  description: string,
  shape: Shape,
): z.ZodPrefault<z.ZodObject<Shape, z.core.$strict>> {
  const children = new Map(Object.entries(shape).map(([key, child]) => [key, nodeOf(child)]));
  return described(z.strictObject(shape).prefault({} as never), { type: 'section', children, description });
}

export function table<Entry extends z.ZodType>(
  description: string,
  keys: { check: (key: string) => unknown; example: string },
  entry: Entry,
): z.ZodPrefault<z.ZodRecord<z.ZodString, Entry>> {
  const node: Table = {
    type: 'table',
    checkKey: keys.check,
    exampleKey: keys.example,
    entry: nodeOf(entry),
    description,
  };
  return described(z.record(z.string(), entry).prefault({} as never), node);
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
