/** Hot path: runs for each message. */
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';

export type TypeRule = (message: unknown) => string;

interface Typed {
  type?: unknown;
  _tag?: unknown;
  kind?: unknown;
}

function isName(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

function usualType(message: unknown): string {
  if (typeof message !== 'object' || message === null) return typeof message;
  try {
    const { type } = message as Typed;
    if (isName(type)) return type;
    const { _tag: tag } = message as Typed;
    if (isName(tag)) return tag;
    const { kind } = message as Typed;
    if (isName(kind)) return kind;
    // From the prototype: a message's own `constructor` field is content.
    const name: unknown = (Object.getPrototypeOf(message) as object | null)?.constructor?.name;
    return isName(name) && name !== 'Object' ? name : 'object';
  } catch (error) {
    fault('message-type', "a message's type could not be read", error);
    return 'object';
  }
}

export function typeRule(custom: ((message: unknown) => string | undefined) | undefined): TypeRule {
  if (custom === undefined) return usualType;
  return (message) => {
    try {
      const type = immediate(custom(message));
      if (isName(type)) return type;
    } catch (error) {
      fault('message-type', 'the messageType option threw, so the usual rule applies', error);
    }
    return usualType(message);
  };
}
