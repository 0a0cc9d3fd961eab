/** Writes `config/reference.conf` and `config/schema.json` from the schema. */
import { kebab, type SchemaNode, type Section } from './nodes.js';
import { root } from './schema.js';
import type { JsonSchema } from './values.js';

function childrenAllowedInFiles(section: Section): [string, SchemaNode][] {
  return [...section.children].filter(([, node]) => node.type !== 'setting' || node.kind.json !== undefined);
}

/** Writes a value in HOCON syntax. */
export function valueText(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  if (Array.isArray(value)) return `[${value.map(valueText).join(', ')}]`;
  if (typeof value === 'object' && value !== null) {
    return `{ ${Object.entries(value)
      .map(([key, item]) => `${key} = ${valueText(item)}`)
      .join(', ')} }`;
  }
  return JSON.stringify(value);
}

function linesOf(key: string, node: SchemaNode): string[] {
  const comment = `# ${node.description}`;
  if (node.type === 'setting')
    return [comment, node.fallback === undefined ? `# ${key} = ...` : `${key} = ${valueText(node.fallback)}`];
  const inner =
    node.type === 'section'
      ? childrenAllowedInFiles(node).flatMap(([name, child]) => linesOf(kebab(name), child))
      : linesOf(JSON.stringify(node.exampleKey), node.entry).map((line) =>
          (line.trim().startsWith('#') ? line : `# ${line}`).replace(/^# (\s+)/, '$1# '),
        );
  return [comment, `${key} {`, ...inner.map((line) => `  ${line}`), '}'];
}

export function referenceConf(): string {
  const heading = '# Every setting of actorscope, with its default. Generated from the schema by `npm run generate`.';
  return `${[heading, ...childrenAllowedInFiles(root).map(([key, node]) => linesOf(kebab(key), node).join('\n'))].join('\n\n')}\n`;
}

function schemaOf(node: SchemaNode, pointer: string): JsonSchema {
  const { description } = node;
  if (node.type === 'setting')
    return { description, ...node.kind.json, ...(node.fallback !== undefined && { default: node.fallback }) };
  if (node.type === 'table')
    return {
      description,
      type: 'object',
      additionalProperties: schemaOf(node.entry, `${pointer}/additionalProperties`),
    };
  const properties = childrenAllowedInFiles(node).flatMap(([key, child]): [string, JsonSchema][] => {
    const childPointer = `${pointer}/properties/${kebab(key)}`;
    const main: [string, JsonSchema] = [kebab(key), schemaOf(child, childPointer)];
    return key === kebab(key) ? [main] : [main, [key, { $ref: childPointer }]];
  });
  return { description, type: 'object', properties: Object.fromEntries(properties), additionalProperties: false };
}

export function jsonSchema(): string {
  const settings = schemaOf(root, '#/definitions/settings');
  const reference = { $ref: '#/definitions/settings' };
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'actorscope settings',
    if: { type: 'object', required: ['actorscope'] },
    then: { type: 'object', properties: { actorscope: reference } },
    else: reference,
    definitions: {
      settings: { ...settings, properties: { $schema: { type: 'string' }, ...(settings.properties as object) } },
    },
  };
  return `${JSON.stringify(schema, undefined, 2)}\n`;
}
