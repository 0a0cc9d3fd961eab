/** Java's `.properties` format, which HOCON can include. Every value is text, and a dot in a key makes an object. */
import { refuse, type Origin } from '../error.js';

export interface Property {
  readonly keys: string[];
  readonly value: string;
  readonly origin: Origin;
}

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' };

function unescaped(text: string, origin: Origin): string {
  return text.replace(/\\(u[\da-fA-F]{4}|[^])/g, (_, escape: string) => {
    if (escape === 'u') refuse(origin, '\\u needs four hexadecimal digits. Write a backslash as \\\\.');
    return escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape);
  });
}

/** Whether the line ends in a backslash that is not itself escaped. */
function continues(line: string): boolean {
  let count = 0;
  while (line[line.length - 1 - count] === '\\') count++;
  return count % 2 === 1;
}

function endOfKey(line: string): number {
  let end = 0;
  while (end < line.length && !'=: \t\f'.includes(line[end]!)) end += line[end] === '\\' ? 2 : 1;
  return end;
}

export function parseProperties(text: string, source: string): Property[] {
  const lines = text.split('\n').map((line) => line.replace(/^[ \t\f]+/, ''));
  const properties: Property[] = [];
  for (let index = 0; index < lines.length; index++) {
    if (/^([#!]|$)/.test(lines[index]!)) continue;
    const origin = { source, line: index + 1 };
    let line = '';
    while (continues(lines[index] ?? '')) line += lines[index++]!.slice(0, -1);
    line += lines[index] ?? '';
    const end = endOfKey(line);
    const value = unescaped(line.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, ''), origin);
    properties.push({ keys: unescaped(line.slice(0, end), origin).split('.'), value, origin });
  }
  return properties;
}
