/** The package as a user gets it. */
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { nodeBinary } from '../../bench/node-binary.js';
import { codeBlocks, GIVEN } from '../support/docs.js';
import { ancestry, otlpReceiver } from '../support/otlp-receiver.js';
import { folderWith, jsonLines, ROOT, run } from '../support/processes.js';

const repository = folderWith({}, afterAll);
const tarball = join(repository, 'actorscope-0.1.0.tgz');

async function succeed(command, args, options) {
  const { status, stdout, stderr } = await run(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

function compile(files, cwd) {
  const flags = '--strict --module nodenext --target es2022 --types node'.split(' ');
  return succeed(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, ...files], { cwd });
}

beforeAll(async () => {
  const files = await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter((it) => it !== '' && existsSync(join(ROOT, it))))
    cpSync(join(ROOT, file), join(repository, file));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Test']])
    await succeed('git', args, { cwd: repository });
  await succeed('npm', ['pack', '--pack-destination', repository]);
});

it('is clean to publint and attw', async () => {
  expect(await succeed('npx', ['publint', '--strict', tarball])).toContain('All good');
  // Node loads this ES module by require() too, which that rule does not know.
  expect(await succeed('npx', ['attw', tarball, '--ignore-rules', 'cjs-resolves-to-esm'])).toContain(
    'No problems found',
  );
});

const SDK_2 = ['@opentelemetry/sdk-node@0.223', '@opentelemetry/exporter-prometheus@0.223', '@opentelemetry/api@1.9'];
const SDK_3 = ['@opentelemetry/sdk-node@0.302', '@opentelemetry/exporter-prometheus@0.302', '@opentelemetry/api@1.10'];

describe.each([
  ['the tarball, beside SDK 2', [tarball, ...SDK_2], ['20', '24']],
  ['the tarball, beside SDK 3', [tarball, ...SDK_3], ['24']],
  ['a git URL', [`git+${pathToFileURL(repository)}`, ...SDK_2], ['20']],
])('installed from %s', (_, packages, majors) => {
  const cwd = folderWith({ 'package.json': '{ "private": true }' }, afterAll);
  const elsewhere = folderWith({}, afterAll);

  beforeAll(async () => {
    await succeed(
      'npm',
      [
        'install',
        '--no-audit',
        '--no-fund',
        '--prefer-offline',
        ...packages,
        '@types/node@20',
        'xstate@5',
        'esbuild@0.28',
      ],
      { cwd, timeout: 550_000 },
    );
    cpSync(join(ROOT, 'test/integration/programs'), cwd, { recursive: true });
    const example = codeBlocks('ts', ['README.md'])[0].code.replace(
      "'http://localhost:4318'",
      'process.env.OTEL_EXPORTER_OTLP_ENDPOINT',
    );
    writeFileSync(join(cwd, 'example.mts'), example);
    writeFileSync(join(cwd, 'example.cts'), `${example.replace(/^const telemetry/m, 'void (async () => {\n$&')}})();`);
    await compile(['example.mts', 'example.cts'], cwd);
    await succeed('bash', ['-ec', codeBlocks('sh', ['docs/troubleshooting.md'])[0].code], { cwd });
    cpSync(join(cwd, 'out'), elsewhere, { recursive: true });
  });

  describe.each(majors)('on Node %s', (major) => {
    async function runProgram(file, ...args) {
      const { spans, url } = await otlpReceiver();
      const env = { ACTORSCOPE_PROMETHEUS__PORT: '0', OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_LOGS_EXPORTER: 'none' };
      const { status, stdout, stderr } = await run(nodeBinary(major), [file, ...args], { cwd: dirname(file), env });
      expect([status, stderr]).toEqual([0, '']);
      const deepest = spans.map((span) => ancestry(spans, span)).sort((a, b) => b.length - a.length)[0];
      return { stdout, deepest, traceId: spans[0]?.traceId };
    }

    it.each(['example.mjs', 'example.cjs'])("runs the README's example as %s", async (file) => {
      const { stdout, deepest, traceId } = await runProgram(join(cwd, file));
      expect(deepest).toEqual(['actor.ask: Basket.AddItem', 'actor.receive: Basket.AddItem']);
      expect(jsonLines(stdout)).toMatchObject([
        { msg: 'item added', actor_path: '/user/basket', trace_token: traceId },
      ]);
    });

    it.each(['before', 'after'])('works with a NodeSDK that starts %s instrument()', async (when) => {
      const { stdout, deepest, traceId } = await runProgram(join(cwd, 'own-sdk.mjs'), when);
      expect(deepest).toEqual(['actor.ask: Worker.Job', 'actor.receive: Worker.Job', 'step']);
      expect(jsonLines(stdout)).toMatchObject([{ msg: 'working', trace_id: traceId }]);
      expect(stdout).toMatch(/^actor_messages_processed_total\{.*actor_class="Worker".*\} 1$/m);
      expect(stdout).toMatch(/^actor_processing_duration_seconds_count\{.*\} 1$/m);
    });

    it.each([
      ['as it is', join(cwd, 'app.mjs')],
      ['bundled as CommonJS', join(elsewhere, 'app.cjs')],
      ['bundled as a module', join(elsewhere, 'app.mjs')],
    ])('runs a service with HTTP, a stream, XState and the console %s, and names missing peers', async (_, file) => {
      const { stdout, deepest } = await runProgram(file);
      expect(deepest).toEqual([
        'GET',
        'GET',
        'actor.ask: Greeter.string',
        'actor.receive: Greeter.string',
        'actor.receive: door.Open',
      ]);
      expect(stdout).toMatch(
        /This file includes\n.*install @nats-io\/transport-node.*\n.*install better-sqlite3@12\n.*install pg\n$/,
      );
    });
  });

  it('has the command, and loads no more than each entry point needs', async () => {
    expect(
      await succeed('npx', ['actorscope', 'check', 'node_modules/actorscope/config/reference.conf'], { cwd }),
    ).toContain('metrics.max-series = 2000');
    const loaded = (entry) =>
      succeed(
        process.execPath,
        [
          '-p',
          `require('${entry}'); Object.keys(require.cache).join() + Object.getOwnPropertySymbols(globalThis).map(String)`,
        ],
        { cwd },
      );
    for (const entry of ['runtime', 'cluster', 'reminders'])
      expect(await loaded(`actorscope/${entry}`)).not.toMatch(/opentelemetry|pino/);
    expect(await loaded('actorscope')).not.toMatch(/sdk-|exporter-|opentelemetry\.js\.api/);
    expect(await loaded('actorscope/node')).not.toMatch(/opentelemetry\.js\.api/);
  });
});

it("has declarations against which the docs' code compiles", async () => {
  const blocks = codeBlocks('ts').map(({ code }, index) => [`block${index}.mts`, `${code}\nexport {};`]);
  const files = { ...Object.fromEntries(blocks), 'given.d.ts': GIVEN };
  const cwd = folderWith({ ...files, 'package.json': '{ "private": true }' });
  await succeed(
    'npm',
    [
      'install',
      '--no-audit',
      '--no-fund',
      tarball,
      '@types/node@20',
      'xstate@5',
      'fastq@1',
      '@nats-io/transport-node@3.4',
    ],
    { cwd },
  );
  expect(await compile(Object.keys(files), cwd)).toBe('');
});
