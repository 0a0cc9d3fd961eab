/** Hot path: runs for each message. */
import { declaredType, isName } from '../../diagnostics/declared-type.js';
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';

export type TypeRule = (message: unknown) => string;

function usualType(message: unknown): string {
  if (typeof message !== 'object' || message === null) return typeof message;
  try {
    const declared = declaredType(message);
    if (declared !== undefined) return declared;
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
