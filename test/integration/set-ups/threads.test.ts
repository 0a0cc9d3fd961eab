/** The example of docs/threads.md, from the packed package, in each way that an application may be run. */
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { nodeBinary } from '../../../bench/node-binary.js';
import { browserPage } from '../../support/browser.js';
import { codeBlocks } from '../../support/docs.js';
import { install, pack, succeed } from '../../support/packed.js';
import { folderWith, run } from '../../support/processes.js';
import { prometheusScraping } from '../../support/servers.js';
import { startShop } from '../../support/shop.js';

const PAGE = ['docs/threads.md'];
const [packing, cwd, elsewhere] = [1, 2, 3].map(() => folderWith({}, afterAll));
const [primes, main, thread] = codeBlocks('js', PAGE).map(({ code }) => code);
const write = (files) => Object.entries(files).forEach(([name, code]) => writeFileSync(join(cwd, name), code));
const required = (code) => code.replace(/import (\{.*\}) from (.*);/g, 'const $1 = require($2);');
const typed = primes.replace('export default', 'enum Kind { Prime }\nexport default');

beforeAll(async () => {
  await install(cwd, [await pack(packing), 'tsx@4', 'esbuild@0.28']);
  write({ 'primes.mjs': primes, 'thread.mjs': thread, 'main.mjs': main });
  await succeed('sh', ['-c', codeBlocks('sh', PAGE)[0].code], { cwd });
  cpSync(join(cwd, 'out'), join(elsewhere, 'forgetful'), { recursive: true });
  write({ 'main.mjs': main.replace('{ size: 2 }', "{ size: 2, worker: new URL('./thread.mjs', import.meta.url) }") });
  await succeed('sh', ['-c', codeBlocks('sh', PAGE)[0].code], { cwd });
  cpSync(join(cwd, 'out'), elsewhere, { recursive: true });
  mkdirSync(join(cwd, 'ts'));
  write({
    'main.mjs': main,
    'main.cjs': required(main).replace(/new URL.*?\)/, "require.resolve('./primes.cjs')"),
    'primes.cjs': required(primes).replace('export default', 'module.exports ='),
    'primes.mts': typed,
    'main.mts': main.replace('./primes.mjs', './primes.mts'),
    // Without "type": "module" in its package, tsx takes a .ts file as CommonJS.
    'ts/primes.ts': typed,
    'ts/main.ts': main.replace(/new URL.*?\)/, "require.resolve('./primes')"),
  });
});

describe.each(['20', '22', '24', '26'])('on Node %s', (major) => {
  it.each([
    ['as ES modules', ['main.mjs'], cwd],
    ['as CommonJS', ['main.cjs'], cwd],
    ['with --import tsx', ['--import', 'tsx', 'main.mts'], cwd],
    ['under the command tsx, as CommonJS', ['node_modules/tsx/dist/cli.mjs', 'ts/main.ts'], cwd],
    ['bundled, with no package installed', ['main.mjs'], elsewhere],
  ])('runs and ends %s', async (_, args, folder) => {
    const options = { cwd: folder, env: { TSX_TSCONFIG_PATH: undefined }, timeout: 60_000 };
    expect(await run(nodeBinary(major), args, options)).toEqual({ status: 0, stdout: '168\n', stderr: '' });
  });
});

it('says what to do in a bundle that has not been given the program', async () => {
  const { stderr } = await run(process.execPath, ['forgetful/main.mjs'], { cwd: elsewhere });
  expect(stderr).toContain('pass its URL as the option "worker"');
});

it("cures the shop's blocked event loop", async () => {
  const { metricsUrl, consoleUrl } = await startShop(['--trouble', '--threads']);
  const query = await prometheusScraping(metricsUrl);
  const soon = (check) => vi.waitFor(check, { timeout: 90_000, interval: 500 });
  // On the main thread it is charged from its third block on.
  await soon(async () =>
    expect(await query('actor_messages_processed_total{actor_class="Bestsellers"} >= 5')).toHaveLength(1),
  );
  expect(await query('actor_event_loop_blocked_seconds_total{actor_class="Bestsellers"}')).toEqual([]);
  expect(await query('actor_thread_busy_seconds_total > 1.5')).toHaveLength(1);
  expect(await query(codeBlocks('promql', PAGE)[0].code)).toMatchObject([{ actor_thread: '0' }]);
  const page = await browserPage(`${consoleUrl}#/overview?findings=all`);
  await soon(async () =>
    expect(await page.locator('main').innerText()).toMatch(/Threads[^]*shop\s+0\s+[\d.]+ ?%\s+[\d.]+ MB/),
  );
  expect(await page.locator('main').innerText()).not.toContain('bestsellers blocked');
});
