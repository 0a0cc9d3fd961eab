import { parseArgs } from 'node:util';
import { SettingsError, showProblem } from '../settings/error.js';
import { listing, masked } from '../settings/listing.js';
import { load, type Loaded } from '../settings/load.js';
import { Planner, type Candidate } from '../settings/selection/actor-plan.js';
import { explainLast, lineageOf, UNKNOWN_CLASS } from '../settings/selection/explanation.js';

const USAGE = `Usage:
  actorscope check [file] [--json]
      Prints the settings that result from the file and the environment, or every problem in them.
      Warnings go to standard error.

  actorscope explain <path> [--class C] [--system S] [--file F] [--json]
      Prints what applies to the actor at <path>, such as /user/baskets/12, and why.
      --class takes its class, or the classes down to it: Baskets/Basket. A router's class is Router.

Without a file, both use ACTORSCOPE_CONFIG, else actorscope.{conf,json,yaml,yml} here or in config/,
else the actorscope block of application.conf.
Exit status: 0 if the application would start, 1 for problems in the settings, 2 for a wrong command.`;

export interface CommandResult {
  readonly status: 0 | 1 | 2;
  readonly output?: string;
  readonly complaint?: string;
}

const json = { type: 'boolean' } as const;
const text = { type: 'string' } as const;

/** Warnings go to standard error, so that the output stays a valid settings file. */
function success(output: string, { warnings }: Loaded): CommandResult {
  if (warnings.length === 0) return { status: 0, output };
  return { status: 0, output, complaint: warnings.map((it) => `Warning: ${showProblem(it)}`).join('\n') };
}

function check(args: string[]): CommandResult {
  const { values, positionals } = parseArgs({ args, options: { json }, allowPositionals: true });
  if (positionals.length > 1) throw new TypeError('check takes one file.');
  const loaded = load({ configFile: positionals[0] }, 'both');
  return success(
    values.json === true ? JSON.stringify(masked(loaded.settings), undefined, 2) : listing(loaded),
    loaded,
  );
}

function explain(args: string[]): CommandResult {
  const options = { json, class: text, system: text, file: text };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  if (positionals.length !== 1) throw new TypeError("explain takes one actor's path.");
  const paths = lineageOf(positionals[0]!);
  const classes = values.class?.split('/') ?? [];
  if (classes.length > paths.length)
    throw new TypeError(`--class names ${classes.length} classes, for ${paths.length} actors.`);

  const system = values.system ?? UNKNOWN_CLASS;
  const lineage = paths.map((path, depth): Candidate => {
    const className = classes[depth - paths.length + classes.length] ?? UNKNOWN_CLASS;
    return { system, path, className, kind: className === 'Router' ? 'router' : 'actor', telemetry: undefined };
  });
  const loaded = load({ configFile: values.file }, { system });
  const explanation = explainLast(new Planner(loaded), lineage);
  return success(values.json === true ? JSON.stringify(explanation, undefined, 2) : explanation.toString(), loaded);
}

export function run([command, ...args]: string[]): CommandResult {
  if ([command, ...args].some((word) => word === '--help' || word === '-h') || command === 'help')
    return { status: 0, output: USAGE };
  try {
    if (command === 'check') return check(args);
    if (command === 'explain') return explain(args);
    throw new TypeError(command === undefined ? 'A command is missing.' : `There is no command "${command}".`);
  } catch (error) {
    if (!(error instanceof SettingsError)) return { status: 2, complaint: `${(error as Error).message}\n\n${USAGE}` };
    const output = args.includes('--json') ? JSON.stringify({ problems: error.problems }, undefined, 2) : undefined;
    return { status: 1, output, complaint: error.message };
  }
}
