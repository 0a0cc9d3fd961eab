/** Hot path: runs for each message. */

interface Typed {
  type?: unknown;
  _tag?: unknown;
  kind?: unknown;
}

export function isName(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

/** The type that a message or an error declares in a field. Throws if one of its getters does. */
export function declaredType(value: object): string | undefined {
  const { type } = value as Typed;
  if (isName(type)) return type;
  const { _tag: tag } = value as Typed;
  if (isName(tag)) return tag;
  const { kind } = value as Typed;
  return isName(kind) ? kind : undefined;
}
