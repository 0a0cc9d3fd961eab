/** Cuts HOCON text into tokens. Comments are dropped. Spaces are kept, because a concatenation includes them. */
import { refuse, type Origin } from '../error.js';

export interface Token extends Origin {
  /** A `word` is unquoted text. A `quoted` token is a string in quotes, whose escapes have been decoded. */
  readonly type:
    'word' | 'quoted' | 'space' | 'newline' | 'end' | '{' | '}' | '[' | ']' | ',' | ':' | '=' | '+=' | '${' | '${?';
  readonly text: string;
}

export const QUOTE_IT = 'Quote the key or value that holds it, as in "/user/*".';

// eslint-disable-next-line no-control-regex -- the format counts the four ASCII separators as white space
const SPACE = /(?:[^\S\n]|[\x1c-\x1f])+/y;
const COMMENT = /(?:#|\/\/)[^\n]*/y;
const PUNCTUATION = /\$\{\??|\+=|[{}[\],:=]/y;
/** A number such as `1e+3`, which is the only unquoted text that may contain a plus sign. */
const EXPONENT = /-?\d+(?:\.\d*)?[eE]\+\d+/y;
// eslint-disable-next-line no-control-regex -- the same separators
const WORD = /[^\s\x1c-\x1f$"{}[\]:=,+#`^?!@*&\\]+?(?=\/\/|[\s\x1c-\x1f$"{}[\]:=,+#`^?!@*&\\]|$)/y;

export function tokenize(text: string, source: string): Token[] {
  const tokens: Token[] = [];
  let position = 0;
  let line = 1;
  const take = (expression: RegExp): string | undefined => {
    expression.lastIndex = position;
    const found = expression.exec(text)?.[0];
    position += found?.length ?? 0;
    return found;
  };
  const emit = (type: Token['type'], found: string | undefined): boolean =>
    found !== undefined && tokens.push({ type, text: found, source, line }) > 0;

  while (position < text.length) {
    const character = text[position]!;
    if (character === '\n') {
      emit('newline', character);
      position++;
      line++;
    } else if (character === '"') {
      const read = text.startsWith('"""', position) ? readTripleQuoted : readQuoted;
      const [content, end] = read(text, position, { source, line });
      emit('quoted', content);
      line += text.slice(position, end).split('\n').length - 1;
      position = end;
    } else if (take(COMMENT) === undefined && !emit('space', take(SPACE))) {
      const punctuation = take(PUNCTUATION);
      if (emit(punctuation as Token['type'], punctuation) || emit('word', take(EXPONENT) ?? take(WORD))) continue;
      refuse({ source, line }, `"${character}" cannot stand outside quotes. ${QUOTE_IT}`);
    }
  }
  emit('end', '');
  return tokens;
}

function readTripleQuoted(text: string, start: number, origin: Origin): [string, number] {
  let close = text.indexOf('"""', start + 3);
  if (close === -1) refuse(origin, 'A string that begins with """ is not closed.');
  while (text[close + 3] === '"') close++;
  return [text.slice(start + 3, close), close + 3];
}

function readQuoted(text: string, start: number, origin: Origin): [string, number] {
  let close = start + 1;
  while (close < text.length && text[close] !== '"' && text[close] !== '\n') close += text[close] === '\\' ? 2 : 1;
  if (text[close] !== '"') refuse(origin, 'A string is not closed on its line.');
  try {
    return [JSON.parse(text.slice(start, close + 1)) as string, close + 1];
  } catch {
    refuse(origin, 'A string holds a control character or an unknown escape. Write a backslash as \\\\, or use """.');
  }
}
