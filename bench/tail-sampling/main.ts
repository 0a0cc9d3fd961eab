/**
 * What tail sampling adds for flows that are not kept. That is less than the noise between two runs, so processes with it
 * and without it stay alive, and get short slices of time in turn. See docs/performance.md.
 */
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { expectCount, totalIn } from '../contender.js';
import { Meter } from '../meter.js';
import { nodeBinary } from '../node-binary.js';
import { openShop } from '../shop-load.js';

const WORKLOADS = ['new-flows', 'short-flows', 'ping-pong-1', 'ping-pong-1000', 'async', 'ask', 'shop'];
const TARGETS = { nanoseconds: 50, shopShare: 0.02 };

const { values: options } = parseArgs({
  options: {
    node: { type: 'string', default: '20,24' },
    only: { type: 'string', default: WORKLOADS.join() },
    pairs: { type: 'string', default: '3' },
    slices: { type: 'string', default: '60' },
  },
});
const workloads = options.only.split(',');
const [pairs, slices] = [Number(options.pairs), Number(options.slices)];
if (!workloads.every((name) => WORKLOADS.includes(name))) throw new Error(`The workloads are ${WORKLOADS.join(', ')}.`);
if (!(pairs >= 1 && slices >= 10)) throw new Error('--pairs takes a number from 1, and --slices one from 10.');

interface Side {
  /** Nanoseconds for one operation. */
  slice(): Promise<number>;
  close(): Promise<void>;
}

async function messageSide(execPath: string, workload: string, on: boolean): Promise<Side> {
  const child = fork(new URL('slices.js', import.meta.url), [workload, on ? 'on' : 'off'], { execPath });
  const failed = (code: number | null): never => {
    throw new Error(`${workload} has ended with ${code}.`);
  };
  const next = async (): Promise<number> => (await once(child, 'message'))[0] as number;
  child.on('exit', failed);
  await next();
  return {
    slice: () => (child.send('slice'), next()),
    async close() {
      child.send('verify');
      await next();
      child.off('exit', failed).disconnect();
    },
  };
}

async function shopSide(execPath: string, on: boolean): Promise<Side> {
  const shop = await openShop(on ? 'default' : 'unrecorded', execPath);
  // The ring must be full, as it is in a service that has run for a while.
  await shop.load(new Meter(2000));
  return {
    async slice() {
      const meter = new Meter(60);
      await shop.load(meter);
      return meter.nanosecondsEach;
    },
    async close() {
      const bytes = totalIn(await shop.close(), 'actorscope_records_bytes');
      expectCount('Whether there are records', Math.sign(bytes), Number(on));
    },
  };
}

function quantile(values: number[], rank: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * rank)]!;
}

/** The times of one pair of processes, without and with tail sampling. The first quarter of the slices is a warm-up. */
async function measurePair(binary: string, workload: string): Promise<[off: number[], on: number[]]> {
  const open = (on: boolean): Promise<Side> =>
    workload === 'shop' ? shopSide(binary, on) : messageSide(binary, workload, on);
  const sides = [await open(false), await open(true)];
  const times: [number[], number[]] = [[], []];
  const count = workload === 'ping-pong-1000' ? slices / 6 : slices;
  for (let turn = 0; turn < count; turn++) {
    for (const side of turn % 2 === 0 ? [0, 1] : [1, 0]) {
      const time = await sides[side]!.slice();
      if (turn >= count / 4) times[side]!.push(time);
    }
  }
  for (const side of sides) await side.close();
  return times;
}

for (const binary of options.node.split(',').map(nodeBinary)) {
  const version = execFileSync(binary, ['--version'], { encoding: 'utf8' }).trim();
  console.log(`\nNode.js ${version}: the median of ${pairs} pairs of processes, and their range\n`);
  for (const workload of workloads) {
    const measured: [number[], number[]][] = [];
    for (let pair = 0; pair < pairs; pair++) measured.push(await measurePair(binary, workload));
    const without = quantile(
      measured.map(([off]) => quantile(off, 0.5)),
      0.5,
    );
    const isShop = workload === 'shop';
    // Neighbouring slices have had much the same machine.
    const costs = measured.map(([off, on]) =>
      quantile(
        on.map((time, index) => (isShop ? 1 - off[index]! / time : time - off[index]!)),
        0.5,
      ),
    );
    const [least, cost, most] = [0, 0.5, 1].map((rank) => quantile(costs, rank)) as [number, number, number];
    const show = (value: number): string => (isShop ? `${(value * 100).toFixed(1)}%` : `${value.toFixed(0)} ns`);
    // An ask is two messages, and leaves two records.
    const limit = isShop ? TARGETS.shopShare : TARGETS.nanoseconds * (workload === 'ask' ? 2 : 1);
    // The machine's slow spells stretch every cost, so the same is given for each side's quickest tenth.
    const [quickOff, quickOn] = [0, 1].map((side) =>
      quantile(
        measured.flatMap((pair) => pair[side]!),
        0.1,
      ),
    ) as [number, number];
    const quick = `${quickOff.toFixed(0)} ns and ${show(isShop ? 1 - quickOff / quickOn : quickOn - quickOff)}`;
    console.log(
      `${cost <= limit ? 'met   ' : 'MISSED'}  ${workload.padEnd(16)}${without.toFixed(0).padStart(7)} ns without; ` +
        `it costs ${show(cost)} (${show(least)} to ${show(most)}), of at most ${show(limit)}. At best ${quick}`,
    );
  }
}
