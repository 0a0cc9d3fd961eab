/** Test runners, frameworks, bundlers and other runtimes load the packed package. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { nodeBinary } from '../../../bench/node-binary.js';
import { browserPage } from '../../support/browser.js';
import { PROGRAMS } from '../../support/conda-programs.js';
import { natsServer } from '../../support/nats.js';
import { ancestry, otlpReceiver } from '../../support/otlp-receiver.js';
import { install, pack, succeed, TSC } from '../../support/packed.js';
import { folderWith, jsonLines, listening, ROOT, run } from '../../support/processes.js';

const MAJORS = ['20', '22', '24', '26'];
const [packing, cwd, withNats, elsewhere] = [1, 2, 3, 4].map(() => folderWith({}, afterAll));
const npx = (...args) => succeed('npx', args, { cwd });

beforeAll(async () => {
  const tarball = await pack(packing);
  const nest = ['@nestjs/core@11', '@nestjs/common@11', '@nestjs/platform-express@11', 'reflect-metadata', 'rxjs'];
  const bundlers = ['webpack@5', 'webpack-cli@6', 'terser-webpack-plugin@5', 'vite@8', 'esbuild@0.28'];
  await install(cwd, [
    tarball,
    ...nest,
    ...bundlers,
    'jest@30',
    'jest-environment-jsdom@30',
    'xstate@5',
    '@types/node@20',
  ]);
  await install(withNats, [
    tarball,
    'xstate@5',
    ...['transport-node', 'jetstream', 'kv'].map((it) => `@nats-io/${it}@3.4`),
  ]);
  cpSync(join(cwd, 'shutdown.jest.cjs'), join(cwd, 'shutdown.test.js'));
});

async function traced(major, args, folder = cwd) {
  const { spans, url } = await otlpReceiver();
  const env = { ACTORSCOPE_PROMETHEUS__PORT: '0', OTEL_EXPORTER_OTLP_ENDPOINT: url };
  const result = await run(nodeBinary(major), args, { cwd: folder, env });
  const [deepest] = spans.map((span) => ancestry(spans, span)).sort((a, b) => b.length - a.length);
  return { ...result, deepest };
}

describe('Jest', () => {
  const JEST = ['node_modules/jest/bin/jest.js', '--runInBand', '--no-watchman'];

  it.each(MAJORS)('runs with no configuration and with fake timers, on Node %s', async (major) => {
    const { status, stderr, deepest } = await traced(major, JEST);
    expect([status, stderr]).toEqual([0, expect.stringContaining('2 passed, 2 total')]);
    expect(deepest).toEqual(['actor.ask: Echo.string', 'actor.receive: Echo.string']);
  });

  it('gets the real package under jsdom too', async () => {
    const test = "test('real', () => expect(require.resolve('actorscope')).toMatch(/index.cjs$/));";
    writeFileSync(join(cwd, 'page.jest.js'), test);
    const { status, stderr } = await traced('24', [...JEST, '--env=jsdom', '--testRegex=page.jest.js']);
    expect([status, stderr]).toEqual([0, expect.stringContaining('1 passed, 1 total')]);
  });
});

it.each([
  ['tsx', ['--import', createRequire(import.meta.url).resolve('tsx'), 'app.mjs'], 'This file includes'],
  [
    "Vitest's VM pool",
    [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals', '--pool=vmThreads', 'start.spec'],
    '1 passed',
  ],
])('starts telemetry under %s', async (_, args, printed) => {
  const test = "test('starts', async () => (await (await import('actorscope/node')).startTelemetry()).shutdown());";
  const folder = args.includes('run') ? withNats : cwd;
  writeFileSync(join(withNats, 'start.spec.mjs'), test);
  expect(await traced('24', args, folder)).toMatchObject({ status: 0, stdout: expect.stringContaining(printed) });
});

describe('NestJS', () => {
  const flags =
    '--strict --module node16 --target es2022 --types node --experimentalDecorators --emitDecoratorMetadata';
  beforeAll(() => succeed(process.execPath, [TSC, ...flags.split(' '), 'nest.ts'], { cwd }));

  it.each(MAJORS)("has a request's span as the parent of its actor's, on Node %s", async (major) => {
    expect(await traced(major, ['nest.js'])).toEqual({
      status: 0,
      stdout: 'Hello, Ann\n',
      stderr: '',
      deepest: ['GET', 'GET', 'actor.ask: Greeter.string', 'actor.receive: Greeter.string', 'greet'],
    });
  });
});

describe('a bundle for the server', () => {
  beforeAll(async () => {
    await npx('webpack');
    await npx(
      'webpack',
      '--mode=production',
      '--target=node20',
      '--entry=./app.mjs',
      '-o',
      'out/minified',
      '-c',
      'none.cjs',
    );
    await npx('vite', 'build');
    cpSync(join(cwd, 'out'), elsewhere, { recursive: true });
  });
  writeFileSync(join(cwd, 'none.cjs'), 'module.exports = {};');

  it.each(MAJORS.flatMap((major) => ['webpack/app.cjs', 'vite/app.mjs'].map((file) => [file, major])))(
    'runs as %s on Node %s, with no package installed',
    async (file, major) => {
      const { status, stdout, stderr, deepest } = await traced(major, [file], elsewhere);
      expect([status, stderr.replace(/.*ExperimentalWarning: SQLite.*\n.*\n/, '')]).toEqual([0, '']);
      expect(deepest.slice(1, 4)).toEqual(['GET', 'actor.ask: Greeter.string', 'actor.receive: Greeter.string']);
      expect(stdout).toMatch(/This file includes\n.*install @nats-io\/transport-node[^]*install pg\n$/);
    },
  );

  it('says once that its class names are minified', async () => {
    const { status, stderr } = await traced('24', ['minified/main.js'], elsewhere);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^actorscope: class names look minified.*\n$/)]);
  });
});

it.each([
  ['esbuild', ['esbuild', 'page.mjs', '--bundle', '--outfile=pages/esbuild/main.js']],
  ['webpack', ['webpack', '--mode=development', '--entry=./page.mjs', '-o', 'pages/webpack', '-c', 'none.cjs']],
  ['vite', ['vite', 'build', '-c', 'page.vite.mjs']],
])('runs a shared machine in a page that %s has built', async (name, command) => {
  const build = { outDir: 'pages/vite', rolldownOptions: { input: 'page.mjs', output: { entryFileNames: 'main.js' } } };
  writeFileSync(join(cwd, 'page.vite.mjs'), `export default ${JSON.stringify({ build })}`);
  await npx(...command);
  const port = await listening(createServer((_, response) => response.end('<!doctype html>')));
  const page = await browserPage(`http://127.0.0.1:${port}`);
  const line = page.waitForEvent('console');
  await page.addScriptTag({ path: join(cwd, 'pages', name, 'main.js'), type: 'module' });
  expect((await line).text()).toBe('The door is open.');
});

describe('a second copy', () => {
  const copy = (name) =>
    cpSync(join(cwd, 'node_modules/actorscope'), join(cwd, 'node_modules', name), { recursive: true });

  it.each(['actorscope', 'same-build'])('shares everything, when it is required as %s', async (name) => {
    if (name !== 'actorscope') copy(name);
    const { stdout, stderr } = await traced('24', ['copies.mjs', name]);
    expect([jsonLines(stdout), stderr]).toEqual([[{ token: 'job-42', measured: true, sameClass: true }], '']);
  });

  it('gets one warning if it is another build, and the application runs', async () => {
    copy('other-build');
    const once = join(cwd, 'node_modules/other-build/dist/once.cjs');
    writeFileSync(once, readFileSync(once, 'utf8').replace(/'[\da-f]{12}'/g, "'other'"));
    const { status, stdout, stderr } = await traced('24', ['copies.mjs', 'other-build']);
    expect([status, jsonLines(stdout)]).toMatchObject([0, [{ sameClass: false }]]);
    expect(stderr).toMatch(/^actorscope: two different versions of actorscope are loaded.*\n$/);
  });
});

it.each([
  ['Node 20', () => [nodeBinary('20')], ['SQLite']],
  ['Node 22', () => [nodeBinary('22'), '--disable-warning=ExperimentalWarning'], []],
  ['Node 24', () => [nodeBinary('24')], []],
  ['Node 26', () => [nodeBinary('26')], []],
  ['Bun', () => [PROGRAMS.bun(), '--no-install'], ['fetch spans', 'heap metrics', 'SQLite']],
  ['Deno', () => [PROGRAMS.deno(), 'run', '-A'], ['fetch spans', 'heap metrics']],
])('lacks on %s, with no native module, only what the docs say', async (_, command, missing) => {
  const [program, ...flags] = command();
  const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
  const { status, stdout, stderr } = await run(program, [...flags, 'features.mjs', (await natsServer()).url], {
    cwd: withNats,
    env,
  });
  expect([status, stderr, jsonLines(stdout)]).toEqual([0, '', [{ missing }]]);
});
