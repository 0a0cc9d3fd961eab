/** Where a setting was written. */
export interface Origin {
  /** A file's path, an environment variable's name, `options`, `spawn options` or `defaults`. */
  readonly source: string;
  readonly line?: number | undefined;
}

/** One thing that is wrong with the settings, and where it was written. */
export interface SettingsProblem extends Origin {
  /** The key of the setting. It is empty if the problem concerns the whole source. */
  readonly key: string;
  readonly message: string;
}

/** Takes a problem that does not stop the start. */
export type Warn = (problem: SettingsProblem) => void;

export function showOrigin({ source, line }: Origin): string {
  return line === undefined ? source : `${source}:${line}`;
}

export function showProblem(problem: SettingsProblem): string {
  // A message may quote a URL, with its login.
  const message = problem.message.replace(/(?<=:\/\/)[^/\s]*:[^/\s]*@/g, '***@');
  if (message.startsWith(`${problem.source} `)) return message;
  return `${showOrigin(problem)}: ${problem.key === '' ? '' : `${problem.key}: `}${message}`;
}

/** Every mistake that was found in the settings. */
export class SettingsError extends Error {
  override readonly name = 'SettingsError';

  constructor(readonly problems: readonly SettingsProblem[]) {
    const lines = problems.map((problem) => `  ${showProblem(problem)}`);
    super(
      `The settings have ${problems.length === 1 ? 'a problem' : `${problems.length} problems`}:\n${lines.join('\n')}`,
    );
  }
}

/** Gives up on a source that cannot be read any further. */
export function refuse(origin: Origin, message: string): never {
  throw new SettingsError([{ source: origin.source, line: origin.line, key: '', message }]);
}
