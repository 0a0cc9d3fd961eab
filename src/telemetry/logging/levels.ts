/** Finds, among the levels of any logger, those that stand for pino's six. */

/** The most severe comes first. */
export const SEVERITIES = ['fatal', 'error', 'warn', 'info', 'debug', 'trace'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** The logger's own name for each severity. Undefined where it has no level that is low enough. */
export type MatchingLevels = Readonly<
  Record<Exclude<Severity, 'debug' | 'trace'>, string> & Record<'debug' | 'trace', string | undefined>
>;

/** What npm, syslog and common custom sets call each severity. The best match comes first. */
const NAMES: Record<Severity, readonly string[]> = {
  fatal: ['fatal', 'crit', 'critical', 'alert', 'emerg', 'emergency', 'panic'],
  error: ['error', 'err', 'severe'],
  warn: ['warn', 'warning'],
  info: ['info', 'information', 'informational', 'notice'],
  debug: ['debug', 'verbose'],
  trace: ['trace', 'silly'],
};

export function isSeverity(name: unknown): name is Severity {
  return SEVERITIES.includes(name as Severity);
}

/** Whether a level of this name is `error` or worse, wherever a logger ranks it. */
export function namesAnError(level: string): boolean {
  const name = level.toLowerCase();
  return NAMES.error.includes(name) || NAMES.fatal.includes(name);
}

/**
 * `levels` are the logger's names, the most severe first. A severity takes the level that has one of its usual names.
 * Failing that, `error` takes `likelyError` or the most severe level, and each lesser severity takes the next level down.
 */
export function matchLevels(levels: readonly string[], likelyError?: string): MatchingLevels {
  const lowerCase = levels.map((level) => level.toLowerCase());
  const byName = (severity: Severity): number | undefined =>
    NAMES[severity].map((name) => lowerCase.indexOf(name)).find((place) => place >= 0);
  const below = (above: number, severity: Severity): number => {
    // A guess stops at a level whose name says that it is less severe.
    const lesser = SEVERITIES.slice(SEVERITIES.indexOf(severity) + 1).map((it) => byName(it) ?? Infinity);
    return byName(severity) ?? Math.min(above + 1, levels.length - 1, ...lesser);
  };
  const error = byName('error') ?? (likelyError === undefined ? 0 : levels.indexOf(likelyError));
  const warn = below(error, 'warn');
  const info = below(warn, 'info');
  const debug = below(info, 'debug');
  const trace = below(debug, 'trace');
  // Debugging lines at the level of `info` would flood the log, and could not be turned off by themselves.
  const unlessInfo = (place: number, severity: Severity): string | undefined =>
    place === info && byName(severity) === undefined ? undefined : levels[place];
  return {
    fatal: levels[byName('fatal') ?? error]!,
    error: levels[error]!,
    warn: levels[warn]!,
    info: levels[info]!,
    debug: unlessInfo(debug, 'debug'),
    trace: unlessInfo(trace, 'trace'),
  };
}
