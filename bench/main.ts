/** Measures the workloads in rounds, and prints the figures and the targets. docs/performance.md has the method. */
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { CASES, MAIN_WORKLOADS, type Figures } from './cases.js';
import { nodeBinary } from './node-binary.js';
import { measure, type Entrant, type Round } from './rounds.js';
import { verdicts, WITH_EARLIER, type Verdict } from './targets.js';

const text = (fallback: string): { type: 'string'; default: string } => ({ type: 'string', default: fallback });
const { values: options } = parseArgs({
  options: {
    json: { type: 'boolean' },
    node: text('24'),
    rounds: text('3'),
    only: text(MAIN_WORKLOADS.join()),
    contenders: { type: 'string' },
    earlier: { type: 'string' },
  },
});
const workloads = options.only === 'all' ? Object.keys(CASES) : options.only.split(',');
const rounds = Number(options.rounds);
const unknown = workloads.find((name) => !Object.hasOwn(CASES, name));
if (unknown !== undefined)
  throw new Error(`There is no workload "${unknown}". There are ${Object.keys(CASES).join(', ')}.`);
if (!(rounds >= 1)) throw new Error('--rounds takes a number from 1.');

const BUILD = fileURLToPath(new URL('..', import.meta.url));
// A copy of the benchmark inside another checkout imports the package that is built there.
if (options.earlier !== undefined)
  for (const folder of ['bench', 'examples'])
    cpSync(join(BUILD, folder), join(options.earlier, 'build', folder), { recursive: true });

function entrantsOf(workload: string): Entrant[] {
  const { contenders, further = [] } = CASES[workload]!;
  const chosen =
    options.contenders?.split(',').filter((name) => [...contenders, ...further].includes(name)) ?? contenders;
  const entrants = chosen.map((name) => ({ name, contender: name, script: join(BUILD, 'bench/one.js') }));
  if (options.earlier === undefined || !WITH_EARLIER.includes(workload)) return entrants;
  return [...entrants, { name: 'earlier', contender: 'default', script: join(options.earlier, 'build/bench/one.js') }];
}

interface Spread {
  readonly median: number;
  readonly least: number;
  readonly most: number;
}

function spreadOf(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
  return { median, least: sorted[0]!, most: sorted.at(-1)! };
}

function rounded(value: number): string {
  return value.toFixed(Math.abs(value) < 10 ? 2 : Math.abs(value) < 100 ? 1 : 0);
}

function spreadText({ median, least, most }: Spread): string {
  return `${rounded(median).padStart(8)} ${`(${rounded(least)} to ${rounded(most)})`.padEnd(20)}`;
}

/** `added` is the figure less that of `bare` in the same round. */
function rowsOf(
  workload: string,
  measured: Round[],
): ({ workload: string; contender: string; figure: string; added: Spread } & Spread)[] {
  return [...measured[0]!].flatMap(([contender, figures]) =>
    (Object.keys(figures) as (keyof Figures)[]).map((figure) => {
      const of = (it: Round, name = contender): number => it.get(name)?.[figure] ?? NaN;
      const added = spreadOf(measured.map((it) => of(it) - of(it, 'bare')));
      return { workload, contender, figure, ...spreadOf(measured.map((it) => of(it))), added };
    }),
  );
}

/** Each ratio is taken within a round, and judged by its median. */
function targetsOf(measured: Map<string, Round[]>): (Pick<Verdict, 'target' | 'bound' | 'met'> & Spread)[] {
  const byRound = Array.from({ length: rounds }, (_, index) =>
    verdicts((workload, contender, figure = 'ns') => measured.get(workload)?.[index]!.get(contender)?.[figure] ?? NaN),
  );
  return byRound[0]!.map(({ target, bound }, index) => {
    const all = byRound.map((it) => it[index]!);
    return {
      target,
      bound,
      met: all.filter(({ met }) => met).length > rounds / 2,
      ...spreadOf(all.map(({ value }) => value)),
    };
  });
}

const print = options.json === true ? (): void => {} : console.log;
const machine = `${cpus().length} × ${cpus()[0]?.model}`;
const runs = [];
for (const binary of options.node.split(',').map(nodeBinary)) {
  const node = execFileSync(binary, ['--version'], { encoding: 'utf8' }).trim();
  print(`\nNode.js ${node} on ${machine}: the median of ${rounds} rounds, and their range\n`);
  const measured = new Map<string, Round[]>();
  for (const workload of workloads) {
    const all = await measure(binary, workload, entrantsOf(workload), rounds);
    measured.set(workload, all);
    for (const { contender, figure, added, ...spread } of rowsOf(workload, all)) {
      const more = contender === 'bare' || Number.isNaN(added.median) ? '' : `adds ${spreadText(added)}`;
      print(`${workload.padEnd(16)}${contender.padEnd(17)}${figure.padEnd(6)}${spreadText(spread)}${more}`.trimEnd());
    }
    print();
  }
  const targets = targetsOf(measured);
  for (const { met, bound, target, ...spread } of targets)
    print(`${met ? 'met   ' : 'MISSED'}${spreadText(spread)}${bound.padEnd(8)}${target}`);
  runs.push({ node, rows: [...measured].flatMap(([workload, all]) => rowsOf(workload, all)), targets });
}
if (options.json === true) console.log(JSON.stringify({ machine, rounds, runs }, undefined, 2));
process.exit();
