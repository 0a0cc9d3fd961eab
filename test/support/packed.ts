/** The package as a user gets it, in applications of their own. */
import { cpSync, existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeBlocks } from './docs.js';
import { ROOT, run } from './processes.js';

export const RECIPES = 'docs/with-what-you-have.md';
export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** Returns all that the command has printed. */
export async function succeed(command, args, options) {
  const { status, stdout, stderr } = await run(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return options?.withErrors ? stdout + stderr : stdout;
}

export async function copyProject(folder) {
  const files = await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter((it) => it !== '' && existsSync(join(ROOT, it))))
    cpSync(join(ROOT, file), join(folder, file));
}

/** Packs a copy of the project in `folder`, so that test files can do so side by side. Returns the tarball's path. */
export async function pack(folder) {
  await copyProject(folder);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  await succeed('npm', ['pack'], { cwd: folder });
  return join(folder, 'actorscope-0.1.0.tgz');
}

/** Installs `packages` in `cwd`, with the test programs and the docs' recipes. Returns what npm has printed. */
export function install(cwd, packages, flags = ['--ignore-scripts']) {
  writeFileSync(join(cwd, 'package.json'), '{ "name": "application", "version": "1.0.0", "private": true }');
  cpSync(join(ROOT, 'test/integration/programs'), cwd, { recursive: true });
  for (const { code } of codeBlocks('js', [RECIPES])) writeFileSync(join(cwd, /^\/\/ (\S+)/.exec(code)[1]), code);
  const args = ['install', '--no-audit', '--no-fund', '--prefer-offline', ...flags, ...packages];
  return succeed('npm', args, { cwd, timeout: 550_000, withErrors: true });
}
