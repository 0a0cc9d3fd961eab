/** One round of a workload: a new process for each contender, and one figure from each. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { CASES, type Figures, type SlicedCase } from './cases.js';
import { connect } from './session.js';

const WARM_UP_SLICES = 5;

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
async function inSlices(
  binary: string,
  workload: string,
  entrants: Entrant[],
  pace: SlicedCase['pace'],
): Promise<Round> {
  const env = environment(entrants.length);
  const sessions = await Promise.all(entrants.map((it) => connect(binary, it.script, [workload, it.contender], env)));
  // In several slices, because the code that ends one and begins the next has to be compiled too.
  for (const session of sessions)
    for (let part = 0; part < WARM_UP_SLICES && pace.warmUp > 0; part++)
      await session.slice(pace.warmUp / WARM_UP_SLICES);
  const totals = sessions.map(() => 0);
  for (let turn = 0; turn < pace.turns; turn++) {
    // Always in one order. Back and forth, the first and the last would get two slices in a row, with warm caches.
    for (const index of sessions.keys()) totals[index]! += await sessions[index]!.slice(pace.slice);
  }
  await Promise.all(sessions.map((session) => session.close()));
  return new Map(entrants.map(({ name }, index) => [name, { ns: totals[index]! / pace.turns }]));
}

export async function round(binary: string, workload: string, entrants: Entrant[]): Promise<Round> {
  const chosen = CASES[workload]!;
  if ('open' in chosen) return inSlices(binary, workload, entrants, chosen.pace);
  const figures: Round = new Map();
  for (const { name, script, contender } of entrants) {
    const { stdout } = await promisify(execFile)(binary, ['--expose-gc', script, workload, contender], {
      env: environment(1),
    });
    figures.set(name, JSON.parse(stdout) as Figures);
  }
  return figures;
}
