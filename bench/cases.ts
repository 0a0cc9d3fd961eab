/** Every workload, and who takes part in it. */
import { setImmediate } from 'node:timers/promises';
import { allocations } from './allocations.js';
import { byHandContender, floor, sdkSpans } from './by-hand.js';
import { expectCount, type Contender } from './contender.js';
import { Meter } from './meter.js';
import { bare, instrumented } from './ours.js';
import type { Session } from './session.js';
import { idleActors, scrapes } from './sizes.js';
import { asks, newFlows, PAIRS, pingPong, shortFlows, spawnAndStop, type Workload } from './workloads.js';

/** `ns` for one operation, `bytes` for one actor or message, and the longest `pause` in milliseconds. */
export type Figures = Partial<Record<'ns' | 'bytes' | 'pause', number>>;

interface Case {
  readonly contenders: readonly string[];
  /** Those that take part only if `--contenders` names them. */
  readonly further?: readonly string[];
}

export interface SlicedCase extends Case {
  /** Milliseconds of the warm-up and of each slice, and the number of slices. */
  readonly pace: { readonly warmUp: number; readonly slice: number; readonly turns: number };
  open(contender: string): Promise<Session>;
}

/** For what can be measured only once in a process. */
interface SingleCase extends Case {
  run(contender: string): Promise<Figures>;
}

const CONTENDERS: Record<string, () => Contender | Promise<Contender>> = {
  bare,
  floor,
  default: () => instrumented({}),
  'hand-written': () => byHandContender('opentelemetry'),
  'prom-client': () => byHandContender('prom-client'),
  'no-tail': () => instrumented({}, { tailSampling: { enabled: false } }),
  'metrics-only': () => instrumented({ tracing: { enabled: false } }),
  'no-metrics': () => instrumented({ metrics: { enabled: false } }),
  'type-histograms': () => instrumented({ metrics: { messageTypeHistograms: true } }),
  'all-sampled': () => instrumented({}, { sampler: { type: 'always' } }),
  console: () => instrumented({}, { console: { enabled: true, port: 0 } }),
  'sdk-span': sdkSpans,
  nact: async () => (await import('./others.js')).nactActors(),
};
const USUAL = ['bare', 'default', 'hand-written'];
/** V8 goes on compiling for about a second, and in the shop for five. */
const PACE = { warmUp: 1000, slice: 40, turns: 20 };

function timed(workload: Workload, leastRunUp = 0): SlicedCase {
  return {
    contenders: USUAL,
    further: Object.keys(CONTENDERS),
    pace: PACE,
    async open(name) {
      const contender = await CONTENDERS[name]!();
      const run = workload(contender);
      let total = 0;
      return {
        async slice(ms) {
          const meter = new Meter(ms, leastRunUp);
          const sent = await run(meter);
          await setImmediate();
          expectCount('Messages handled', meter.count, sent);
          total += sent;
          return meter.nanosecondsEach;
        },
        close: async () => contender.verify(total),
      };
    },
  };
}

function pingPongCase(inFlight: number, pace: SlicedCase['pace']): SlicedCase {
  // The run-up lasts until each first message is handled. Those begin flows, which is another workload's subject.
  const usual = timed(pingPong(inFlight, 'sync'), PAIRS * inFlight);
  return {
    contenders: [...USUAL, 'floor', 'prom-client'],
    further: [...usual.further!, 'xstate'],
    pace,
    open: async (name) =>
      name === 'xstate' ? (await import('./others.js')).xstatePingPong(inFlight) : usual.open(name),
  };
}

/** Each is loaded only by the process that needs it, so that an earlier release can run the other workloads. */
const xstate = (): Promise<typeof import('./xstate.js')> => import('./xstate.js');

function remoteCase(kind: 'tell' | 'ask', contenders: string[]): SlicedCase {
  return {
    contenders,
    further: ['nats-header', 'bare', 'default'],
    pace: { warmUp: 1000, slice: 80, turns: 12 },
    open: async (name) => (await import('./remote.js')).remoteMessages(kind, name),
  };
}

function threadsCase(contenders: string[], rounds: number, callers: number): SlicedCase {
  return {
    contenders,
    pace: { warmUp: 1500, slice: 150, turns: 8 },
    open: async (name) => (await import('./threads.js')).tasksOnThreads(name, rounds, callers),
  };
}

function actorsCase(count: number): SingleCase {
  return { contenders: ['bare', 'default'], run: async (name) => idleActors(await CONTENDERS[name]!(), count) };
}

function recoveryCase(events: number): SingleCase {
  return { contenders: ['default'], run: async () => (await import('./persistence.js')).recovery(events) };
}

function remindersCase(count: number): SingleCase {
  return { contenders: ['default'], run: async () => (await import('./reminders.js')).dueReminders(count) };
}

const MAIN: Record<string, SlicedCase> = {
  'ping-pong-1': pingPongCase(1, PACE),
  // Filling and emptying the mailboxes takes the slow contenders seconds, and is warm-up enough.
  'ping-pong-1000': pingPongCase(1000, { warmUp: 0, slice: 400, turns: 2 }),
  async: timed(pingPong(1, 'async')),
  ask: timed(asks),
  'new-flows': timed(newFlows),
  'xstate-reducer': {
    contenders: USUAL,
    pace: PACE,
    open: async (name) => (await xstate()).xstateEvents('reducer', name),
  },
  'xstate-machine': {
    contenders: USUAL,
    pace: PACE,
    open: async (name) => (await xstate()).xstateEvents('machine', name),
  },
  adapter: { contenders: USUAL, pace: PACE, open: async (name) => (await import('./adapter.js')).queuedTasks(name) },
  pipeline: {
    contenders: ['bare', 'default'],
    further: ['extended', 'traceable'],
    pace: PACE,
    open: async (name) => (await import('./pipeline.js')).pipelineElements(name),
  },
  shop: {
    contenders: ['bare', 'http-only', 'default', 'sdk-node'],
    further: ['no-tail'],
    pace: { warmUp: 5000, slice: 150, turns: 10 },
    open: async (name) => (await import('./shop-load.js')).openShop(name),
  },
  'remote-tell': remoteCase('tell', ['nats', 'flow-each']),
};

export const MAIN_WORKLOADS = Object.keys(MAIN);

export const CASES: Record<string, SlicedCase | SingleCase> = {
  ...MAIN,
  'short-flows': timed(shortFlows),
  'spawn-and-stop': timed(spawnAndStop),
  'remote-ask': remoteCase('ask', ['nats', 'default']),
  'threads-cpu': threadsCase(['one-thread', 'default', 'piscina'], 10_000, 8),
  'threads-ask': threadsCase(['default', 'piscina'], 0, 100),
  'threads-ask-1': threadsCase(['default', 'piscina'], 0, 1),
  allocation: { contenders: ['bare', 'default'], run: async (name) => allocations(await CONTENDERS[name]!(), 500) },
  persist: {
    contenders: ['default', 'one-actor', 'driver'],
    pace: { warmUp: 1200, slice: 400, turns: 5 },
    open: async (name) => (await import('./persistence.js')).writes(name),
  },
  'recovery-10k': recoveryCase(10_000),
  'recovery-100k': recoveryCase(100_000),
  'recovery-1m': recoveryCase(1_000_000),
  'reminders-100k': remindersCase(100_000),
  'reminders-1m': remindersCase(1_000_000),
  'actors-100k': actorsCase(100_000),
  'actors-1m': actorsCase(1_000_000),
  'scrape-2k': { contenders: ['default'], run: () => scrapes(2000) },
  'scrape-20k': { contenders: ['default'], run: () => scrapes(20_000) },
};
