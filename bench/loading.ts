/**
 * What it costs to install and to import the package, beside OpenTelemetry's own SDK. Each import is timed in a new process,
 * and the contenders take turns. Options: --node, a major version or a path (24).
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { nodeBinary } from './node-binary.js';

const ROUNDS = 21;
const BASELINE = '@opentelemetry/sdk-node';
const ENTRIES = ['actorscope', 'actorscope/runtime', 'actorscope/node', 'with instrument()'];
/** The last contender also pays for what an import puts off. */
const INSTRUMENT = "(await import('actorscope')).instrument(new (await import('actorscope/runtime')).ActorSystem('a'))";

const node = nodeBinary(parseArgs({ options: { node: { type: 'string', default: '24' } } }).values.node);
const cwd = mkdtempSync(join(tmpdir(), 'actorscope-'));
const output = (command: string, ...args: string[]): string =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });

function importTime(name: string): number {
  const work = name.includes(' ') ? INSTRUMENT : `await import('${name}')`;
  const program = `const began = performance.now(); ${work}; console.log(String(performance.now() - began));`;
  return Number(output(node, '--input-type=module', '-e', program));
}

try {
  execFileSync('npm', ['pack', '--pack-destination', cwd], { stdio: 'ignore' });
  const [tarball] = readdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  output('npm', 'install', `./${tarball}`);
  console.log(
    `An install takes ${Math.round(parseInt(output('du', '-sk', 'node_modules')) / 1000)} MB. The target is 40.`,
  );

  for (const version of ['0.223', '0.302']) {
    output('npm', 'install', `${BASELINE}@${version}`, `@opentelemetry/api@${version === '0.223' ? '1.9' : '1.10'}`);
    const names = [BASELINE, ...ENTRIES];
    const rounds = Array.from({ length: ROUNDS }, () => names.map(importTime));
    const medians = names.map((_, index) => rounds.map((times) => times[index]!).sort((a, b) => a - b)[ROUNDS >> 1]!);
    console.log(`\nBeside sdk-node ${version}. The target for actorscope is 0.50.`);
    for (const [index, name] of names.entries())
      console.log(
        name.padEnd(26),
        `${medians[index]!.toFixed(0).padStart(4)} ms`,
        (medians[index]! / medians[0]!).toFixed(2),
      );
  }
} finally {
  rmSync(cwd, { recursive: true });
}
