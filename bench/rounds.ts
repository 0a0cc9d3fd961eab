/** The rounds of a workload. Each gives one figure for each contender. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { CASES, type Figures, type SlicedCase } from './cases.js';
import { connect, type Session } from './session.js';

export type Round = Map<string, Figures>;

export interface Entrant {
  readonly name: string;
  /** The `one.js` to run, and the contender to ask it for. */
  readonly script: string;
  readonly contender: string;
}

/** Takes every contender's spans, and throws them away. */
const collector = createServer((request, response) => request.resume().on('end', () => response.end()));
await once(collector.listen(0, '127.0.0.1').unref(), 'listening');

function environment(contenders: number): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(OTEL|ACTORSCOPE)_/.test(name));
  return {
    ...Object.fromEntries(inherited),
    BENCH_COLLECTOR: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
    BENCH_SHARE_OF_TIME: String(1 / contenders),
  };
}

/** The mean, and not the median, so that the slices with a full collection or an export count. */
async function inSlices(sessions: Session[], { turns, slice }: SlicedCase['pace']): Promise<Figures[]> {
  const totals = sessions.map(() => 0);
  for (let turn = 0; turn < turns; turn++) {
    // Always in one order. Back and forth, the first and the last would get two slices in a row, with warm caches.
    for (const index of sessions.keys()) totals[index]! += await sessions[index]!.slice(slice);
  }
  return totals.map((total) => ({ ns: total / turns }));
}

async function inNewProcesses(binary: string, workload: string, entrants: Entrant[]): Promise<Figures[]> {
  const figures: Figures[] = [];
  for (const { script, contender } of entrants) {
    const { stdout } = await promisify(execFile)(binary, ['--expose-gc', script, workload, contender], {
      env: environment(1),
    });
    figures.push(JSON.parse(stdout) as Figures);
  }
  return figures;
}

export async function measure(binary: string, workload: string, entrants: Entrant[], count: number): Promise<Round[]> {
  const repeated = async (round: () => Promise<Figures[]>): Promise<Round[]> => {
    const rounds: Round[] = [];
    while (rounds.length < count) rounds.push(new Map((await round()).map((it, index) => [entrants[index]!.name, it])));
    return rounds;
  };
  const chosen = CASES[workload]!;
  if (!('open' in chosen)) return repeated(() => inNewProcesses(binary, workload, entrants));

  const env = environment(entrants.length);
  const sessions = await Promise.all(entrants.map((it) => connect(binary, it.script, [workload, it.contender], env)));
  // In slices like the measured ones, because the code that ends one and begins the next has to be compiled too.
  await inSlices(sessions, { ...chosen.pace, turns: Math.ceil(chosen.pace.warmUp / chosen.pace.slice) });
  const rounds = await repeated(() => inSlices(sessions, chosen.pace));
  await Promise.all(sessions.map((session) => session.close()));
  return rounds;
}
