/** What people put around a value, or between several, where no format reads it for them. */

const QUOTED = /^(?:"([^"]*)"|'([^']*)'|[“„]([^“”„]*)[”“]|[‘‚]([^‘’‚]*)[’‘])$/;

/** Takes off one pair of quotes, such as an env file for Docker leaves in a value. */
export function unquoted(text: string): string {
  const match = QUOTED.exec(text.trim());
  return match === null ? text : match.slice(1).join('');
}

/** The value of an environment variable, without quotes or a line end. It is undefined if nothing else is left. */
export function variableText(text: string | undefined = ''): string | undefined {
  const line = text.replace(/\r?\n?$/, '');
  // A list or an object has quotes of its own inside.
  const bare = /^"[[{][^]*[\]}]"$/.test(line) ? line.slice(1, -1) : unquoted(line);
  return bare.trim() === '' ? undefined : bare;
}

/** A separator, a bracket, or an item in quotes. */
const MARKS = /(?<=^|[,\n] {0,9})(?:"[^"]*"|'[^']*')|[,\n{}[\]()]/g;

/** The commas and line ends that stand in no quotes and no pair of brackets. */
function separatorsIn(text: string): number[] {
  const separators: number[] = [];
  /** For each open bracket, the number of separators before it. */
  const open: number[] = [];
  for (const { 0: mark, index } of text.matchAll(MARKS)) {
    if (mark === ',' || mark === '\n') separators.push(index);
    else if ('{[('.includes(mark)) open.push(separators.length);
    else if ('}])'.includes(mark)) separators.length = open.pop() ?? separators.length;
  }
  return separators;
}

/** The items of a list that is written as one text. */
export function itemsOf(text: string): string[] {
  const items: string[] = [];
  let start = 0;
  for (const index of separatorsIn(text)) {
    // A regular expression may hold commas. It ends only where another pattern plainly begins.
    const inRegex = text[index] === ',' && /^\s*regex:/.test(text.slice(start, start + 20));
    if (inRegex && !/^,\s*(regex:|glob:|class:|\/)/.test(text.slice(index, index + 20))) continue;
    items.push(text.slice(start, index));
    start = index + 1;
  }
  return [...items, text.slice(start)].map((item) => unquoted(item.trim())).filter((item) => item !== '');
}
