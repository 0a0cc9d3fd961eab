/** Starts the two processes of peer.ts, with their server and a collector. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, expect, onTestFinished } from 'vitest';
import { natsServer } from '../../support/nats.js';
import { ancestry, otlpReceiver } from '../../support/otlp-receiver.js';
import { environment, eventually, folderWith, jsonLines, ROOT } from '../../support/processes.js';
import { redisServer } from '../../support/redis.js';

/** It is bundled once, which makes each of its many starts several times as fast. */
const PEER = join(folderWith({}, afterAll), 'peer.mjs');
symlinkSync(join(ROOT, 'node_modules'), join(dirname(PEER), 'node_modules'));
const entryPoints = [join(ROOT, 'test/adapters/servers/peer.ts')];
const tsconfig = join(ROOT, 'tsconfig.json');
await build({
  entryPoints,
  tsconfig,
  outfile: PEER,
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
});

async function peer(given) {
  const options = { execArgv: [], env: environment(), silent: true };
  const child = fork(PEER, [JSON.stringify(given)], options);
  const closed = once(child, 'close');
  onTestFinished(() => (child.kill('SIGKILL'), closed));
  let [output, lastId] = ['', 0];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const waiting = new Map();
  child.on('message', ({ id, result }) => waiting.get(id)(result));
  const answer = (id) =>
    Promise.race([
      new Promise((resolve) => waiting.set(id, resolve)),
      closed.then(() => Promise.reject(new Error(output))),
    ]);
  const run = (...steps) => (child.send({ id: ++lastId, steps }), answer(lastId));
  await answer(0);
  const url = await run(['metricsUrl']);
  const scrape = async () => (await fetch(url)).text();
  /** The sum of the series of that name which have these labels. */
  const metric = async (name, labels = {}) => {
    const lines = (await scrape()).split('\n').filter((line) => line.startsWith(`${name}{`));
    const chosen = lines.filter((line) =>
      Object.entries(labels).every(([key, text]) => line.includes(`${key}="${text}"`)),
    );
    return chosen.length === 0 ? undefined : chosen.reduce((sum, line) => sum + Number(line.split('} ')[1]), 0);
  };
  return { run, scrape, metric, logs: () => jsonLines(output) };
}

export async function peers(library, { sampler = { type: 'always' }, ...given } = {}) {
  const { port } = await (library.startsWith('moleculer') ? natsServer({ jetstream: false }) : redisServer());
  const receiver = await otlpReceiver();
  const started = {
    sampler,
    mdc: { propagate: ['user'] },
    processMetrics: false,
    otlp: { endpoint: receiver.url, protocol: 'http/json' },
  };
  const [front, back] = await Promise.all(
    ['Front', 'Back'].map((self) => peer({ library, self, port, started, ...given })),
  );
  await Promise.all([front, back].map(({ run }) => run(['meet'])));

  /** Waits until the exported spans pass `check`. Each has a `line`: its process, and the names from its root down. */
  const exported = (check) =>
    eventually(async () => {
      await Promise.all([front, back].map(({ run }) => run(['flush'])));
      const { spans } = receiver;
      const line = (span) => `${span.resource['service.name']}: ${ancestry(spans, span).join(' > ')}`;
      const described = spans.map((span) => ({ ...span, line: line(span) }));
      check(described);
      return described;
    });
  const expectLines = (lines) =>
    exported((spans) => expect(spans.map(({ line }) => line).sort()).toEqual(lines.sort()));
  return { front, back, exported, expectLines };
}
