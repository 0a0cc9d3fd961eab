/** Reports the problems in the settings that do not stop the start. */
import { warnOnce } from '../diagnostics/faults.js';
import { showProblem, type SettingsProblem } from './error.js';

const MOST_WARNINGS = 20;

export function warnOfProblem(problem: SettingsProblem): void {
  warnOnce(showProblem(problem));
}

export function warnOfProblems(problems: readonly SettingsProblem[]): void {
  problems.slice(0, MOST_WARNINGS).forEach(warnOfProblem);
  if (problems.length > MOST_WARNINGS) warnOnce('the settings have more warnings. `npx actorscope check` lists them');
}
