/** Texts that are valid values, but probably not what their writer meant. No warning quotes one, as it may be a secret. */
import { unquoted } from './text.js';

const PLACEHOLDER = /\$\{[^{}]{1,200}\}/;

export function doubtInVariable(text: string): string | undefined {
  if (PLACEHOLDER.test(text)) return 'It holds a ${…} that nothing has replaced.';
  return /\s#\s/.test(text) ? 'Its # and the rest are part of the value. Give a comment its own line.' : undefined;
}

export function doubtInHocon(text: string): string | undefined {
  if (PLACEHOLDER.test(text)) return 'A ${…} inside quotes is not replaced. Write it outside them.';
  const hasOtherQuotes = text[0] !== '"' && unquoted(text) !== text;
  return hasOtherQuotes ? 'Its quotes are part of the value. HOCON has only straight double quotes.' : undefined;
}

export function doubtInYamlOrJson(text: string): string | undefined {
  if (PLACEHOLDER.test(text)) return 'Only HOCON replaces a ${…}. Use that, or an ACTORSCOPE_* variable.';
  const hasOtherQuotes = !/^["']/.test(text) && unquoted(text) !== text;
  return hasOtherQuotes ? 'Its typographic quotes are part of the value. Use straight ones.' : undefined;
}
