import { kebab, plainKey, type SchemaNode, type Section } from './nodes.js';

/** Suggests a valid key for an unknown one: a similar key in `section`, or the same key in another section. */
export function nearestKey(root: SchemaNode, section: Section, written: string): string {
  const wanted = plainKey(written.slice(0, 100));
  const [best] = [...section.children.keys()]
    .map((key) => ({ key, distance: editDistance(wanted, key.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  if (best!.distance <= 2) return `Did you mean ${kebab(best!.key)}?`;
  const elsewhere = pathsOfKey(root, wanted);
  if (elsewhere.length > 0 && elsewhere.length <= 3) return `Did you mean ${elsewhere.join(' or ')}?`;
  return `The nearest is ${kebab(best!.key)}.`;
}

function pathsOfKey(node: SchemaNode, wanted: string): string[] {
  if (node.type !== 'section') return [];
  return [...node.children].flatMap(([key, child]) => {
    const below = pathsOfKey(child, wanted).map((path) => `${kebab(key)}.${path}`);
    return key.toLowerCase() === wanted ? [kebab(key), ...below] : below;
  });
}

export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(row[j + 1]! + 1, next[j]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    row = next;
  }
  return row[b.length]!;
}
