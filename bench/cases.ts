/** Every workload, and who takes part in it. */
import { setImmediate } from 'node:timers/promises';
import { handWritten, sdkSpans } from './by-hand.js';
import { allocations } from './allocations.js';
import { expectCount, type Contender } from './contender.js';
import { Meter } from './meter.js';
import { nactActors, xstatePingPong } from './others.js';
import { bare, instrumented } from './ours.js';
import { pipelineElements, queuedTasks, xstateEvents } from './other-runtimes.js';
import { dueReminders } from './reminders.js';
import { remoteMessages } from './remote.js';
import { loadShop } from './shop-load.js';
import { idleActors, scrapes } from './sizes.js';
import { asks, newFlows, PAIRS, pingPong, spawnAndStop, type Workload } from './workloads.js';

/** `ns` for one operation, `bytes` for one actor or message, and the longest `pause` in milliseconds. */
export type Figures = Partial<Record<'ns' | 'bytes' | 'pause', number>>;

interface Case {
  readonly contenders: readonly string[];
  /** It loads an addon, so it runs only on the Node.js that installed that. */
  readonly native?: boolean;
  /** `ms` is the length of a measured window. */
  run(contender: string, ms: number): Promise<Figures>;
}

const CONTENDERS: Record<string, () => Contender | Promise<Contender>> = {
  bare,
  'metrics-only': () => instrumented({ tracing: { enabled: false } }),
  default: () => instrumented({}),
  'all-sampled': () => instrumented({}, { sampler: { type: 'always' } }),
  console: () => instrumented({}, { console: { enabled: true, port: 0 } }),
  'hand-written': handWritten,
  'sdk-span': sdkSpans,
  nact: nactActors,
};
const USUAL = ['bare', 'metrics-only', 'default', 'all-sampled', 'hand-written', 'nact'];

function timed(workload: Workload, leastWarmUp = 0): Case {
  return {
    contenders: USUAL,
    async run(name, ms) {
      const contender = await CONTENDERS[name]!();
      const meter = new Meter(ms, leastWarmUp);
      const sent = await workload(contender, meter);
      await setImmediate();
      expectCount('Messages handled', meter.count, sent);
      await contender.verify(sent);
      return { ns: meter.nanosecondsEach };
    },
  };
}

function pingPongCase(inFlight: number): Case {
  // The warm-up lasts until each first message is handled. Those begin flows, which is another workload's subject.
  const usual = timed(pingPong(inFlight, 'sync'), 2 * PAIRS * inFlight);
  return {
    contenders: [...USUAL, 'xstate', 'sdk-span'],
    async run(name, ms) {
      if (name !== 'xstate') return usual.run(name, ms);
      const meter = new Meter(ms);
      xstatePingPong(meter, inFlight);
      return { ns: meter.nanosecondsEach };
    },
  };
}

function xstateCase(kind: 'machine' | 'reducer'): Case {
  // A machine allocates so much that on Node 24 the young generation takes seconds to reach its size.
  const stretch = kind === 'machine' ? 6 : 1;
  return { contenders: ['bare', 'default', 'hand-written'], run: (name, ms) => xstateEvents(kind, name, ms * stretch) };
}

function remoteCase(kind: 'tell' | 'ask'): Case {
  const contenders = ['nats', 'nats-header', 'bare', 'default', ...(kind === 'tell' ? ['flow-each'] : [])];
  return { contenders, run: (name, ms) => remoteMessages(kind, name, ms) };
}

function actorsCase(count: number): Case {
  return { contenders: ['bare', 'default'], run: async (name) => idleActors(await CONTENDERS[name]!(), count) };
}

export const CASES: Record<string, Case> = {
  'ping-pong-1000': pingPongCase(1000),
  'ping-pong-1': pingPongCase(1),
  allocation: { contenders: ['bare', 'default'], run: async (name, ms) => allocations(await CONTENDERS[name]!(), ms) },
  async: timed(pingPong(1, 'async')),
  ask: timed(asks),
  'new-flows': { ...timed(newFlows), contenders: [...USUAL, 'console'] },
  'spawn-and-stop': timed(spawnAndStop),
  'xstate-reducer': xstateCase('reducer'),
  'xstate-machine': xstateCase('machine'),
  adapter: { contenders: ['bare', 'default', 'hand-written'], run: queuedTasks },
  pipeline: { contenders: ['bare', 'default', 'extended', 'traceable'], run: pipelineElements },
  shop: {
    contenders: ['bare', 'default'],
    // A server takes longer to warm up, and its figures vary more.
    run: async (name, ms) => ({ ns: (await loadShop(name, () => new Meter(ms * 6))).nanosecondsEach }),
  },
  'remote-tell': remoteCase('tell'),
  'remote-ask': remoteCase('ask'),
  'reminders-100k': { contenders: ['default'], native: true, run: () => dueReminders(100_000) },
  'reminders-1m': { contenders: ['default'], native: true, run: () => dueReminders(1_000_000) },
  'actors-100k': actorsCase(100_000),
  'actors-1m': actorsCase(1_000_000),
  'scrape-2k': { contenders: ['default'], run: () => scrapes(2000) },
  'scrape-20k': { contenders: ['default'], run: () => scrapes(20_000) },
};
