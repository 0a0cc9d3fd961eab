/** Endurance: churn, failures, unique message types and a dead collector, scraped every second. Takes --seconds N. */
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { performance } from 'node:perf_hooks';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { instrument, loggerFor, mdc, metricsFor, span } from 'actorscope';
import { Actor, ActorSystem, type ActorRef } from 'actorscope/runtime';
import pino from 'pino';
import { expectCount, scrape, totalIn } from './contender.js';
import { telemetry } from './ours.js';
import { heapAfterGc } from './sizes.js';

const seconds = Number(parseArgs({ options: { seconds: { type: 'string', default: '180' } } }).values.seconds);
if (!(seconds >= 60)) throw new Error('--seconds must be at least 60: the caps take half a minute to fill.');
const WORKERS = 200;
const JOBS_EACH = 20;
/** The heap is flat if the median of its last third is no more than this above that of its middle third. */
const ALLOWED_GROWTH = 1.05;

interface Job {
  readonly type: string;
  readonly n: number;
}

class Worker extends Actor<Job> {
  private readonly log = loggerFor(this.context);
  private readonly jobs = metricsFor(this.context).createRate('soak.jobs');
  private readonly open = metricsFor(this.context).createCounter('soak.open');

  async receive({ n }: Job, sender: ActorRef): Promise<void> {
    this.jobs.withTags({ job: n }).mark();
    this.open.increment();
    this.log.debug('job %d', n);
    if (n % 101 === 0) throw Object.assign(new Error('On purpose.'), { name: `Failure${n}` });
    if (n % 7 === 0) await span(`step ${n}`, () => setImmediate());
    sender.tell('done');
  }
}

/** Adds up a counter over series that come and go, as Prometheus would. */
class RunningTotal {
  #ended = 0;
  #last = new Map<string, number>();

  constructor(private readonly name: string) {}

  get value(): number {
    return [...this.#last.values()].reduce((sum, value) => sum + value, this.#ended);
  }

  read(text: string): void {
    const samples = text.matchAll(new RegExp(`^${this.name}({.*}) (\\S+)$`, 'gm'));
    // Copied, because a part of the text would keep all of it alive.
    const now = new Map([...samples].map(([, labels, value]) => [Buffer.from(labels!).toString(), Number(value)]));
    for (const [labels, value] of this.#last) {
      if (!now.has(labels)) this.#ended += value;
      else if (now.get(labels)! < value) throw new Error(`${this.name}${labels} fell.`);
    }
    this.#last = now;
  }
}

// It accepts connections, and never answers.
const collector = createServer((socket) => socket.on('error', () => {}).resume());
await once(collector.listen(0, '127.0.0.1'), 'listening');
const endpoint = `http://127.0.0.1:${(collector.address() as AddressInfo).port}`;
const running = await telemetry({
  otlp: { endpoint },
  sampler: { tracesPerSecond: 2000 },
  http: { client: { enabled: false } },
});
const logger = pino({ level: 'debug' }, { write() {} });
// A low cap keeps a scrape, which this process also reads, well within its second.
const metrics = { track: { includes: '/user/worker-*' }, seriesRetention: '10s', maxSeries: 300 };
const system = instrument(new ActorSystem('soak'), { configFile: false, logger, metrics });

const sent = { messages: 0, failures: 0, actors: 0 };

async function oneWorkersLife(): Promise<void> {
  const worker = system.spawn(() => new Worker(), {
    name: `worker-${sent.actors++}`,
    supervisor: { backoff: { min: 0 } },
  });
  const nextJob = (): Job => {
    const n = ++sent.messages;
    if (n % 101 === 0) sent.failures++;
    return { type: `Job${n}`, n };
  };
  for (let job = 1; job < JOBS_EACH; job++) worker.tell(nextJob());
  await mdc.run({ request: sent.messages }, () => worker.ask(nextJob(), { timeout: Infinity })).catch(() => {});
  await system.stop(worker);
}

let working = true;
const load = Array.from({ length: WORKERS }, async () => {
  while (working) await oneWorkersLife();
});

const totals = ['actor_messages_processed_total', 'soak_jobs_total', 'actor_errors_total'].map(
  (name) => new RunningTotal(name),
);
const heap: number[] = [];
const scrapeTimes: number[] = [];
async function observe(): Promise<string> {
  const began = performance.now();
  const text = await scrape(running.metricsUrl);
  scrapeTimes.push(performance.now() - began);
  for (const total of totals) total.read(text);
  return text;
}

const began = performance.now();
for (let due = began; due - began < seconds * 1000; due = Math.max(due + 1000, performance.now())) {
  await sleep(due - performance.now());
  await observe().then(() => {});
  if (scrapeTimes.length % 3 === 0) heap.push(heapAfterGc() / 2 ** 20);
}
working = false;
await Promise.all(load);
const last = await observe();

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const [middle, final] = [1, 2].map((third) =>
  median(heap.slice((heap.length * third) / 3, (heap.length * (third + 1)) / 3)),
) as [number, number];
console.log(`${sent.messages} messages, ${sent.failures} failures and ${sent.actors} actors in ${seconds} s, on Node.js ${process.version}
Heap after GC: ${middle.toFixed(1)} MB in the middle third, ${final.toFixed(1)} MB in the last
Scrapes: ${scrapeTimes.length}; the median took ${median(scrapeTimes).toFixed(0)} ms, and the slowest ${Math.max(...scrapeTimes).toFixed(0)} ms
Spans dropped: ${totalIn(last, 'actorscope_spans_dropped_total')}`);

for (const [index, expected] of [sent.messages, sent.messages, sent.failures].entries())
  expectCount('A total', totals[index]!.value, expected);
for (const name of ['actor_running', 'actor_mailbox_size', 'soak_open']) expectCount(name, totalIn(last, name), 0);
if (final > middle * ALLOWED_GROWTH) throw new Error('The heap has grown.');
await system.terminate();
await running.shutdown();
collector.close();
console.log('The totals are exact, and the heap is flat.');
