/** Runs each scenario with and without tail sampling, and checks its memory, its budget and its traces. Takes --seconds N. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, createServer, get, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { performance } from 'node:perf_hooks';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { loadSettings } from 'actorscope';
import { expectCount } from '../contender.js';

const SCENARIOS = ['rare-trouble', 'all-failing', 'endless', 'backlog-of-one-flow', 'backlog-of-many-flows'];
const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '30' }, only: { type: 'string', default: SCENARIOS.join() } },
});
const seconds = Number(values.seconds);
if (!(seconds >= 5)) throw new Error('--seconds must be at least 5.');
const { maxMemory, tracesPerSecond } = loadSettings({ configFile: false }).tailSampling;
const REQUESTS_PER_SECOND = 4000;
const ONE_IN = 2000;
/** The server's, the ask, the basket's handler, its query, and the ledger's handler. */
const SPANS_OF_A_REQUEST = 5;

interface Span {
  readonly traceId: string;
  readonly spanId: string;
  readonly parentSpanId?: string;
  readonly attributes: { key: string; value: { stringValue?: string } }[];
}
type Result = Record<'bytes' | 'kept' | 'passedOver' | 'messages', number>;

const traces = new Map<string, Span[]>();
const attribute = ({ attributes }: Span, name: string): string | undefined =>
  attributes.find(({ key }) => key === name)?.value.stringValue;

async function collect(request: IncomingMessage): Promise<void> {
  const { resourceSpans = [] } = (await json(request)) as { resourceSpans?: { scopeSpans: { spans: Span[] }[] }[] };
  for (const span of resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans))) {
    if (!traces.has(span.traceId)) traces.set(span.traceId, []);
    traces.get(span.traceId)!.push(span);
  }
}
const collector = createServer((request, response) => void collect(request).then(() => response.end('{}'))).unref();
await once(collector.listen(0, '127.0.0.1'), 'listening');

/** Returns how many requests went to each path. */
async function load(port: number, pathOf: (n: number) => string): Promise<Map<string, number>> {
  const agent = new Agent({ keepAlive: true });
  const counts = new Map<string, number>();
  const began = performance.now();
  let sent = 0;
  const caller = async (): Promise<void> => {
    while (performance.now() - began < seconds * 1000) {
      const n = ++sent;
      const early = began + (n * 1000) / REQUESTS_PER_SECOND - performance.now();
      if (early > 0) await sleep(early);
      const path = pathOf(n);
      counts.set(path, (counts.get(path) ?? 0) + 1);
      const [response] = (await once(get({ port, host: '127.0.0.1', path, agent }), 'response')) as [IncomingMessage];
      await once(response.resume(), 'end');
    }
  };
  await Promise.all(Array.from({ length: 64 }, caller));
  agent.destroy();
  return counts;
}

const PATHS: Record<string, (n: number) => string> = {
  'rare-trouble': (n) => (n % ONE_IN === 0 ? '/fail' : n % ONE_IN === ONE_IN / 2 ? '/slow' : '/'),
  'all-failing': () => '/fail',
};

async function run(
  scenario: string,
  mode: 'on' | 'off',
): Promise<Result & { requests?: Map<string, number>; took: number }> {
  traces.clear();
  const began = performance.now();
  const args = [scenario, mode, `http://127.0.0.1:${(collector.address() as AddressInfo).port}`, String(seconds)];
  const child = fork(new URL('scenarios.js', import.meta.url), args, { execArgv: ['--expose-gc'] });
  child.on('exit', (code) => expectCount(`The exit code of ${scenario}`, code ?? 1, 0));
  const next = async (): Promise<unknown> => (await once(child, 'message'))[0] as unknown;
  const requests = PATHS[scenario] && (await load((await next()) as number, PATHS[scenario]));
  if (requests !== undefined) child.send('done');
  return { ...((await next()) as Result), requests, took: (performance.now() - began) / 1000 };
}

function isWhole(spans: Span[]): boolean {
  const ids = new Set(spans.map(({ spanId }) => spanId));
  const connected = spans.every(({ parentSpanId }) => !parentSpanId || ids.has(parentSpanId));
  return connected && ids.size === spans.length && spans.length === SPANS_OF_A_REQUEST;
}

function wholeTracesOf(path: string): number {
  return [...traces.values()].filter(
    (spans) => isWhole(spans) && spans.some((it) => attribute(it, 'url.path') === path),
  ).length;
}

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;
console.log(`Node.js ${process.version}`);
for (const scenario of values.only.split(',')) {
  const off = await run(scenario, 'off');
  const on = await run(scenario, 'on');
  const exported = [...traces.values()].filter((spans) => spans.some((it) => attribute(it, 'actorscope.kept'))).length;
  console.log(
    `${scenario}: ${on.messages} messages in ${on.took.toFixed(0)} s. ${megabytes(on.bytes - off.bytes)} more than the ` +
      `${megabytes(off.bytes)} without. ${on.kept} traces kept, and ${on.passedOver} passed over.`,
  );
  if (on.bytes - off.bytes > maxMemory) throw new Error('The memory is past the cap.');
  if (exported > tracesPerSecond * (on.took + 2)) throw new Error('The exports are past the budget.');
  expectCount('Kept traces that were exported', exported, on.kept);
  if (scenario !== 'rare-trouble') continue;
  const total = [...on.requests!.values()].reduce((a, b) => a + b);
  for (const path of ['/fail', '/slow']) {
    console.log(
      `  ${wholeTracesOf(path)} whole traces of ${on.requests!.get(path)} requests to ${path}, at ${(total / seconds).toFixed(0)} requests a second`,
    );
    expectCount(`Whole traces of ${path}`, wholeTracesOf(path), on.requests!.get(path)!);
  }
}
console.log('The memory stayed under the cap, and the exports within the budget.');
