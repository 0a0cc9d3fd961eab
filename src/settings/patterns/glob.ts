export type TextTest = (text: string) => boolean;

/**
 * In a glob, `*` matches any characters but a slash, `?` matches one such character, and `**` matches anything. A match
 * takes time proportional to the glob's length times the text's length.
 */
export function compileGlob(glob: string): TextTest {
  const head = /^[^*?]*/.exec(glob)![0];
  if (head === glob) return (text) => text === glob;
  if (/^\*{2,}$/.test(glob.slice(head.length))) return (text) => text.startsWith(head);
  const tokens = glob.slice(head.length).match(/\*+|[^]/gu)!;
  return (text) => text.startsWith(head) && accepts(tokens, text.slice(head.length));
}

/**
 * Tracks all possible positions in the glob at once, so it never backtracks. `reached[i]` is 1 if the first `i` tokens
 * can match the text that has been read so far.
 */
function accepts(tokens: readonly string[], text: string): boolean {
  let reached = new Uint8Array(tokens.length + 1);
  let next = new Uint8Array(tokens.length + 1);
  reached[0] = 1;
  skipStars(tokens, reached);
  for (const character of text) {
    next.fill(0);
    for (let index = 0; index < tokens.length; index++) {
      if (reached[index] === 0) continue;
      const token = tokens[index]!;
      if (token[0] === '*') {
        if (token.length > 1 || character !== '/') next[index] = 1;
      } else if (token === '?' ? character !== '/' : token === character) {
        next[index + 1] = 1;
      }
    }
    skipStars(tokens, next);
    [reached, next] = [next, reached];
  }
  return reached[tokens.length] === 1;
}

function skipStars(tokens: readonly string[], reached: Uint8Array): void {
  for (let index = 0; index < tokens.length; index++) {
    if (reached[index] === 1 && tokens[index]![0] === '*') reached[index + 1] = 1;
  }
}
