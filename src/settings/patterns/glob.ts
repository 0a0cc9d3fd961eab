export type TextTest = (text: string) => boolean;

/** A run of stars, or the test for one character. */
type Token = '*' | '**' | TextTest;

/**
 * In a glob, `*` matches any characters but a slash, `?` matches one such character, and `**` matches anything. With
 * `classes`, `[a-z]` and `[!a-z]` match one such character too. A match takes time proportional to the glob's length
 * times the text's length.
 */
export function compileGlob(glob: string, { classes = false } = {}): TextTest {
  const head = (classes ? /^[^*?[]*/ : /^[^*?]*/).exec(glob)![0];
  if (head === glob) return (text) => text === glob;
  if (/^\*{2,}$/.test(glob.slice(head.length))) return (text) => text.startsWith(head);
  const tokens = glob
    .slice(head.length)
    .match(classes ? /\[[^[\]]+\]|\*+|[^]/gu : /\*+|[^]/gu)!
    .flatMap((text) => (text.length > 2 && text[0] === '[' && !isClass(text) ? text.match(/\*+|[^]/gu)! : text))
    .map(tokenOf);
  return (text) => text.startsWith(head) && accepts(tokens, text.slice(head.length));
}

/** People list a set's letters in their order. So a word in brackets, as in `[Cart] Add`, is no set. */
export function isClass(bracketed: string): boolean {
  const members = [
    ...bracketed
      .slice(1, -1)
      .toLowerCase()
      .matchAll(/([^])(?:-([^]))?/gu),
  ];
  const letters = members.flatMap(([, from, to]) => (to === undefined && /\p{L}/u.test(from!) ? from! : []));
  return members.every(([, from, to = from]) => from! <= to!) && letters.join() === letters.toSorted().join();
}

function tokenOf(text: string): Token {
  if (text[0] === '*') return text.length === 1 ? '*' : '**';
  if (text === '?') return (character) => character !== '/';
  if (text[0] !== '[' || text.length === 1) return (character) => character === text;
  const negated = /^\[[!^]./.test(text);
  const ranges = [...text.slice(negated ? 2 : 1, -1).matchAll(/([^])(?:-([^]))?/gu)];
  return (character) =>
    character !== '/' && ranges.some(([, from, to = from]) => from! <= character && character <= to!) !== negated;
}

/**
 * Tracks all possible positions in the glob at once, so it never backtracks. `reached[i]` is 1 if the first `i` tokens
 * can match the text that has been read so far.
 */
function accepts(tokens: readonly Token[], text: string): boolean {
  let reached = new Uint8Array(tokens.length + 1);
  let next = new Uint8Array(tokens.length + 1);
  reached[0] = 1;
  skipStars(tokens, reached);
  for (const character of text) {
    next.fill(0);
    for (let index = 0; index < tokens.length; index++) {
      if (reached[index] === 0) continue;
      const token = tokens[index]!;
      if (typeof token === 'string') {
        if (token === '**' || character !== '/') next[index] = 1;
      } else if (token(character)) {
        next[index + 1] = 1;
      }
    }
    skipStars(tokens, next);
    [reached, next] = [next, reached];
  }
  return reached[tokens.length] === 1;
}

function skipStars(tokens: readonly Token[], reached: Uint8Array): void {
  for (let index = 0; index < tokens.length; index++) {
    if (reached[index] === 1 && typeof tokens[index] === 'string') reached[index + 1] = 1;
  }
}
