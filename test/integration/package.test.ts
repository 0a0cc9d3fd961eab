/** The package as a user gets it. */
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { codeBlocks, GIVEN } from '../support/docs.js';
import { otlpReceiver } from '../support/otlp-receiver.js';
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

it.each([
  ['tarball', tarball],
  ['git URL', `git+${pathToFileURL(repository)}`],
])("runs the README's example from a %s, by import and by require", async (_, source) => {
  const cwd = folderWith({ 'package.json': '{ "private": true }' });
  await succeed('npm', ['install', '--no-audit', '--no-fund', source, '@types/node@20'], { cwd });
  const receiver = await otlpReceiver();
  const example = codeBlocks('ts', ['README.md'])[0].code.replace('http://localhost:4318', receiver.url);
  writeFileSync(join(cwd, 'example.mts'), example);
  writeFileSync(join(cwd, 'example.cts'), `${example.replace(/^const telemetry/m, 'void (async () => {\n$&')}})();`);
  await compile(['example.mts', 'example.cts'], cwd);

  for (const file of ['example.mjs', 'example.cjs']) {
    const { status, stdout, stderr } = await run(process.execPath, [file], {
      cwd,
      env: { ACTORSCOPE_PROMETHEUS__PORT: '0' },
    });
    const spans = receiver.spans.splice(0);
    expect([status, stderr, spans.map(({ name }) => name)]).toEqual([
      0,
      '',
      ['actor.ask: Basket.AddItem', 'actor.receive: Basket.AddItem'],
    ]);
    expect(jsonLines(stdout)).toMatchObject([
      { msg: 'item added', actor_path: '/user/basket', trace_token: spans[0].traceId },
    ]);
  }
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
  expect(await loaded('actorscope/runtime')).not.toMatch(/opentelemetry|pino/);
  expect(await loaded('actorscope')).not.toMatch(/sdk-|exporter-|opentelemetry\.js\.api/);
  expect(await loaded('actorscope/node')).not.toMatch(/opentelemetry\.js\.api/);
});

it("has declarations against which the docs' code compiles", async () => {
  const blocks = codeBlocks('ts').map(({ code }, index) => [`block${index}.mts`, `${code}\nexport {};`]);
  const files = { ...Object.fromEntries(blocks), 'given.d.ts': GIVEN };
  const cwd = folderWith({ ...files, 'package.json': '{ "private": true }' });
  await succeed('npm', ['install', '--no-audit', '--no-fund', tarball, '@types/node@20', 'xstate@5'], { cwd });
  expect(await compile(Object.keys(files), cwd)).toBe('');
});
