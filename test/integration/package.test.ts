/** The package as a user gets it. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { nodeBinary } from '../../bench/node-binary.js';
import { codeBlocks, GIVEN } from '../support/docs.js';
import { ancestry, otlpReceiver } from '../support/otlp-receiver.js';
import { copyProject, install, pack, RECIPES, succeed, TSC } from '../support/packed.js';
import { folderWith, jsonLines, listening, run } from '../support/processes.js';

const [repository, packing] = [1, 2].map(() => folderWith({}, afterAll));
const tarball = join(packing, 'actorscope-0.1.0.tgz');
const MAJORS = ['20', '22', '24', '26'];

function compile(files, cwd) {
  const flags = '--strict --module node16 --target es2022 --types node'.split(' ');
  return succeed(process.execPath, [TSC, ...flags, ...files], { cwd });
}

beforeAll(async () => {
  await copyProject(repository);
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Test']])
    await succeed('git', args, { cwd: repository });
  await pack(packing);
});

it('is clean to publint and attw', async () => {
  expect(await succeed('npx', ['publint', '--strict', tarball])).toContain('All good');
  // The preload is only for `node --import`.
  expect(await succeed('npx', ['attw', tarball, '--exclude-entrypoints', 'register', 'threads/worker'])).toContain(
    'No problems found',
  );
});

it('takes at most 40 MB, with the licence of each package that is compiled in', async () => {
  const cwd = folderWith();
  await install(cwd, [tarball]);
  expect(parseInt(await succeed('du', ['-sk', 'node_modules'], { cwd }))).toBeLessThan(40e3);
  const licences = readFileSync(join(cwd, 'node_modules/actorscope/dist/LICENSES.txt'), 'utf8');
  for (const name of ['sdk-trace-base', 'sdk-metrics', 'exporter-prometheus'])
    expect(licences).toMatch(new RegExp(`^@opentelemetry/${name} [\\d.]+\\s+Apache License`, 'm'));
});

const SDK_2 = ['@opentelemetry/sdk-node@0.223', '@opentelemetry/exporter-prometheus@0.223', '@opentelemetry/api@1.9'];
const SDK_3 = ['@opentelemetry/sdk-node@0.302', '@opentelemetry/exporter-prometheus@0.302', '@opentelemetry/api@1.10'];

describe.each([
  ['the tarball, beside SDK 2', [tarball, ...SDK_2], MAJORS],
  ['the tarball, beside SDK 3', [tarball, ...SDK_3], MAJORS.slice(1)],
  ['a git URL', [`git+${pathToFileURL(repository)}`, ...SDK_2], ['20']],
])('installed from %s', (_, packages, majors) => {
  const cwd = folderWith({}, afterAll);
  let installLog;
  const elsewhere = folderWith({}, afterAll);

  beforeAll(async () => {
    installLog = await install(
      cwd,
      [...packages, '@types/node@20', 'xstate@5', 'esbuild@0.28', 'older-api@npm:@opentelemetry/api@1.9.0'],
      [],
    );
    const example = codeBlocks('ts', ['README.md'])[0].code.replace(
      "'http://localhost:4318'",
      'process.env.OTEL_EXPORTER_OTLP_ENDPOINT',
    );
    writeFileSync(join(cwd, 'example.mts'), example);
    writeFileSync(join(cwd, 'example.cts'), `${example.replace(/^const telemetry/m, 'void (async () => {\n$&')}})();`);
    await compile(['example.mts', 'example.cts', 'sdk-parts.mts'], cwd);
    await succeed('bash', ['-ec', codeBlocks('sh', [RECIPES]).at(-1).code], { cwd });
    cpSync(join(cwd, 'out'), elsewhere, { recursive: true });
  });

  it('gives spans to an SDK whose own API is 1.9, whatever the application has', async () => {
    const { stdout, stderr } = await run(nodeBinary(majors.at(-1)), ['api-versions.mjs', 'older-api', 'before'], {
      cwd,
    });
    expect([jsonLines(stdout), stderr]).toEqual([[{ user: 'ann', metrics: true, spans: true }], '']);
  });

  it('leaves a valid tree, with one copy of the API', async () => {
    expect(installLog).not.toContain('ERESOLVE');
    const paths = await succeed('npm', ['ls', '--all', '--parseable'], { cwd });
    expect(paths.match(/@opentelemetry\/api$/gm)).toHaveLength(1);
    expect(await succeed('npm', ['sbom', '--sbom-format', 'cyclonedx'], { cwd })).toContain('"actorscope"');
  });

  describe.each(majors)('on Node %s', (major) => {
    async function runProgram(file, ...args) {
      const { spans, url } = await otlpReceiver();
      const env = { ACTORSCOPE_PROMETHEUS__PORT: '0', OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_LOGS_EXPORTER: 'none' };
      const { status, stdout, stderr } = await run(nodeBinary(major), [file, ...args], { cwd: dirname(file), env });
      expect([status, stderr.replace(/.*ExperimentalWarning: SQLite.*\n.*\n/, '')]).toEqual([0, '']);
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
      const sqlite = major === '20' ? '.*install better-sqlite3@12\n' : '';
      expect(stdout).toMatch(
        new RegExp(`This file includes\n.*install @nats-io/transport-node.*\n${sqlite}.*install pg\n$`),
      );
    });

    it("takes that SDK's exporters and readers, as the docs have them", async () => {
      const sent = [];
      const zipkin = createServer(async (request, response) => (sent.push(...(await json(request))), response.end()));
      const env = {
        ACTORSCOPE_PROMETHEUS__PORT: '0',
        OTEL_EXPORTER_ZIPKIN_ENDPOINT: `http://127.0.0.1:${await listening(zipkin)}`,
      };
      const { stdout, stderr } = await run(nodeBinary(major), ['drive.mjs', './with-exporters.mjs'], { cwd, env });
      expect([stderr, sent]).toMatchObject(['', [{ name: 'step', tags: { 'service.version': '1.4.2' } }]]);
      expect(stdout).toMatch(/^ {2}name: 'step',$/m);
      expect(stdout).toContain("name: 'span_processing_duration_seconds'");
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
    for (const entry of ['runtime', 'cluster', 'reminders', 'threads', 'persistence'])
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
      '@opentelemetry/exporter-prometheus@0.223',
      '@opentelemetry/api@1.9',
      'winston@3',
    ],
    { cwd },
  );
  expect(await compile(Object.keys(files), cwd)).toBe('');
});
