/** Runs each contender in a process of its own, in turn, several times. See docs/performance.md. */
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { CASES, type Figures } from './cases.js';
import { nodeBinary } from './node-binary.js';
import { verdicts, type Median, type Verdict } from './targets.js';

interface Row {
  readonly workload: string;
  readonly contender: string;
  readonly figure: keyof Figures;
  readonly median: number;
  readonly least: number;
  readonly most: number;
}

const text = (fallback: string): { type: 'string'; default: string } => ({ type: 'string', default: fallback });
const { values: options } = parseArgs({
  options: {
    json: { type: 'boolean' },
    node: text('20,24'),
    rounds: text('5'),
    ms: text('500'),
    only: text(Object.keys(CASES).join()),
  },
});
const workloads = options.only.split(',');
const rounds = Number(options.rounds);
const unknown = workloads.find((name) => !Object.hasOwn(CASES, name));
if (unknown !== undefined)
  throw new Error(`There is no workload "${unknown}". There are ${Object.keys(CASES).join(', ')}.`);
if (!(rounds >= 1 && Number(options.ms) > 0)) throw new Error('--rounds and --ms take numbers above 0.');

const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(OTEL|ACTORSCOPE)_/.test(name)));

function measure(binary: string, workload: string): Row[] {
  const { contenders } = CASES[workload]!;
  const samples = new Map(contenders.map((contender): [string, Figures[]] => [contender, []]));
  for (let round = 0; round < rounds; round++) {
    // Back and forth, so that a drift of the machine favours nobody.
    for (const contender of round % 2 === 0 ? contenders : contenders.toReversed()) {
      const args = ['--expose-gc', fileURLToPath(new URL('one.js', import.meta.url)), workload, contender, options.ms];
      samples.get(contender)!.push(JSON.parse(execFileSync(binary, args, { env, encoding: 'utf8' })) as Figures);
    }
  }
  return [...samples].flatMap(([contender, runs]) =>
    (Object.keys(runs[0]!) as (keyof Figures)[]).map((figure) => {
      const sorted = runs.map((run) => run[figure]!).sort((a, b) => a - b);
      const median = (sorted[(rounds - 1) >> 1]! + sorted[rounds >> 1]!) / 2;
      return { workload, contender, figure, median, least: sorted[0]!, most: sorted.at(-1)! };
    }),
  );
}

function rounded(value: number): string {
  return value.toFixed(Math.abs(value) < 10 ? 2 : Math.abs(value) < 100 ? 1 : 0);
}

function rowText({ workload, contender, figure, median, least, most }: Row, bare: number): string {
  const unit = figure === 'pause' ? 'ms pause' : figure;
  const ratio = Number.isNaN(bare) ? '' : `${rounded(median / bare).padStart(7)} × bare`;
  return `${workload.padEnd(16)}${contender.padEnd(14)}${rounded(median).padStart(8)} ${unit.padEnd(9)}${`${rounded(least)} to ${rounded(most)}`.padEnd(18)}${ratio}`;
}

function verdictText({ target, value, bound, met }: Verdict): string {
  return `${met ? 'met   ' : 'MISSED'}  ${rounded(value).padStart(6)} ${bound.padEnd(7)} ${target}`;
}

const print = options.json === true ? (): void => {} : console.log;
const machine = `${cpus().length} × ${cpus()[0]?.model}`;
const binaries = options.node.split(',').map(nodeBinary);
const runs = binaries.map((binary) => {
  const node = execFileSync(binary, ['--version'], { encoding: 'utf8' }).trim();
  const rows: Row[] = [];
  const median: Median = (workload, contender, figure = 'ns') =>
    rows.find((row) => row.workload === workload && row.contender === contender && row.figure === figure)?.median ??
    NaN;

  print(`\nNode.js ${node} on ${machine}: the median of ${rounds} runs, and their range\n`);
  for (const workload of workloads) {
    if (CASES[workload]!.native === true && binary !== process.execPath) {
      console.error(`${workload} is left out: its SQLite is compiled for Node.js ${process.version}.\n`);
      continue;
    }
    const measured = measure(binary, workload);
    rows.push(...measured);
    print(`${measured.map((row) => rowText(row, median(workload, 'bare', row.figure))).join('\n')}\n`);
  }
  const targets = verdicts(median);
  print(targets.map(verdictText).join('\n'));
  return { node, rows, targets };
});
if (options.json === true) console.log(JSON.stringify({ machine, rounds, runs }, undefined, 2));
