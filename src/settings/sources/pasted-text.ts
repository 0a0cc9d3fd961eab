/** What comes along when settings are pasted from a web page or a chat. The problems that it causes do not name it. */
import type { SettingsProblem } from '../error.js';
import { isPresent, readTextFile } from './text-file.js';

const NO_BREAK_SPACE = 'a no-break space, which looks like a space but is none. Type it again';
const FENCE = /^[ \t]*(```|~~~)/;
const CAUSES: readonly [RegExp, string][] = [
  [FENCE, 'the fence of a Markdown code block. Remove it'],
  [/[\u00a0\u2007\u202f]/, NO_BREAK_SPACE],
  [/[\u200b-\u200f\u2060\ufeff]/, 'an invisible character, such as a zero-width space. Type it again'],
];
/** In these places YAML takes a no-break space for text, and may find no mistake. */
const MISREAD_BY_YAML = /^[ \t-]*[\u00a0\u2007\u202f][\s]*[^\s#]|^[^#"']*:[\u00a0\u2007\u202f]/;

function linesOf(source: string): string[] {
  try {
    return isPresent(source) ? readTextFile(source).split('\n') : [];
  } catch {
    return [];
  }
}

function causeIn(lines: string[], index: number): string | undefined {
  const line = lines[index] ?? '';
  const cause = /^\s*(#|\/\/)/.test(line) ? undefined : CAUSES.find(([sign]) => sign.test(line))?.[1];
  return cause && `Line ${index + 1} has ${cause}.`;
}

/** Adds the cause in a problem's own line. A file's first problem also gets one from another line. */
export function withCauses(problems: readonly SettingsProblem[]): SettingsProblem[] {
  const files = new Map<string, string[]>();
  return problems.map((problem) => {
    const { source, line = 0, message } = problem;
    const isFirst = !files.has(source);
    if (isFirst) files.set(source, linesOf(source));
    const lines = files.get(source)!;
    const elsewhere = isFirst ? lines.findIndex((it, index) => isMisplaced(it) && causeIn(lines, index)) : -1;
    const cause = causeIn(lines, line - 1) ?? causeIn(lines, elsewhere);
    return cause === undefined ? problem : { ...problem, message: `${message} ${cause}` };
  });
}

function isMisplaced(line: string): boolean {
  return FENCE.test(line) || MISREAD_BY_YAML.test(line);
}

export function misreadSpacesInYaml(source: string): SettingsProblem[] {
  const line = linesOf(source).findIndex((it) => MISREAD_BY_YAML.test(it)) + 1;
  return line === 0 ? [] : [{ source, line, key: '', message: `This line has ${NO_BREAK_SPACE}.` }];
}
