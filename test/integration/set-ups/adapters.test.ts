/** The first example of each adapter's page with the packed package, and the examples for Effect and Colyseus. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { nodeBinary } from '../../../bench/node-binary.js';
import { codeBlocks } from '../../support/docs.js';
import { install, pack, succeed } from '../../support/packed.js';
import { eventually, folderWith, jsonLines, start, TSX } from '../../support/processes.js';
import { redisServer } from '../../support/redis.js';

const env = { ACTORSCOPE_PROMETHEUS__PORT: '0', ACTORSCOPE_CONSOLE__PORT: '0' };
const packing = folderWith({}, afterAll);
let tarball;
beforeAll(async () => void (tarball = await pack(packing)));

it.each([
  ['moleculer', ['moleculer@0.15'], '22', 'moleculer.call: posts.list'],
  ['moleculer', ['moleculer@0.14'], '20', 'moleculer.call: posts.list'],
  ['bullmq', ['bullmq@6', 'ioredis@5'], '20', 'actor.receive: mail.welcome'],
])('gets from docs/%s.md to the console in ten lines, with %s', async (name, packages, major, spanName) => {
  const cwd = folderWith();
  await install(cwd, [tarball, ...packages]);
  const { code } = codeBlocks('js', [`docs/${name}.md`])[0];
  expect(code.trim().split('\n').length).toBeLessThanOrEqual(10);
  writeFileSync(join(cwd, 'first.mjs'), name === 'bullmq' ? code.replace('6379', (await redisServer()).port) : code);
  const program = start(nodeBinary(major), ['first.mjs'], { cwd, env });
  const url = await program.printed(/The console is at (\S+)/);
  await eventually(async () => expect(await (await fetch(`${url}api/traces`)).text()).toContain(spanName));
  expect(program.output.stderr).toBe('');
  const exported = await succeed(nodeBinary(major), ['-p', `Object.keys(require('actorscope/${name}')).join()`], {
    cwd,
  });
  expect(exported).toMatch(/^(moleculerMiddleware|observeBullMQ)$/m);
});

async function runExample(name) {
  const stdout = await succeed(nodeBinary('22'), [...TSX, `examples/${name}/main.ts`], { env, withErrors: true });
  const metric = (series, label = '') => stdout.match(new RegExp(`^${series}\\{.*${label}.*\\} (.*)`, 'm'))?.[1];
  return { stdout, metric, logs: jsonLines(stdout) };
}

it("counts an Effect entity's requests, waits and failures", async () => {
  const { stdout, metric, logs } = await runExample('effect');
  expect(stdout).toContain('60, 20, overdrawn');
  expect([
    metric('actor_messages_processed_total', 'actor_group="/user/Account".*"Withdraw"'),
    metric('actor_mailbox_duration_seconds_count'),
    metric('actor_errors_total', '"Overdrawn"'),
    metric('actor_running'),
    metric('actor_mailbox_size'),
  ]).toEqual(['3', '3', '1', '0', undefined]);
  const tokens = logs.filter(({ msg }) => msg === 'withdrawing').map((line) => line.trace_token);
  expect([new Set(tokens).size, logs.filter(({ event }) => event === 'failure')]).toMatchObject([
    3,
    [{ actor_path: '/user/Account/ann', trace_token: tokens[2] }],
  ]);
});

it("counts a Colyseus room's messages and ticks, each in a flow of its own", async () => {
  const { metric, logs } = await runExample('colyseus');
  const types = ['move', 'ping', 'tick'].map((type) =>
    metric('actor_messages_processed_total', `"/user/arena".*"${type}"`),
  );
  expect([types, metric('actor_mailbox_duration_seconds_count'), metric('actor_running')]).toEqual([
    ['2', '1', '1'],
    '0',
    '0',
  ]);
  const moves = logs.filter(({ msg }) => msg === 'moved');
  expect([moves[0].actor_path, new Set(moves.map((line) => line.trace_token)).size]).toEqual([
    expect.stringMatching(/^\/user\/arena\/./),
    2,
  ]);
});
