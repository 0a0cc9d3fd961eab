import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createRequire } from 'node:module';
import { onTestFinished, vi } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const TSX = ['--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href];

export function environment(further) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(OTEL|ACTORSCOPE)_/.test(name));
  // Tests that run side by side hold each other up, which a program would report as a blocked event loop.
  const quiet = { ACTORSCOPE_THRESHOLDS__EVENT_LOOP: 'off' };
  return { ...Object.fromEntries(inherited), ...quiet, TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json'), ...further };
}

/** A folder that is removed after the test, with these files in it. */
export function folderWith(files = {}, cleanUp = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'actorscope-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs a command to its end. */
export function run(command, args, { env, input, ...options } = {}) {
  return new Promise((resolve) => {
    const settings = { cwd: ROOT, env: environment(env), timeout: 280_000, maxBuffer: 1e8, ...options };
    const child = execFile(command, args, settings, (error, stdout, stderr) =>
      resolve({ status: error === null ? 0 : (error.code ?? error.signal), stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

export function runScript(path, args = [], options = {}) {
  return run(process.execPath, [...TSX, resolve(ROOT, path), ...args], { timeout: 50_000, ...options });
}

/** Starts a command, which is ended after the test at the latest. */
export function start(command, args, { env, endWith = 'SIGKILL', ...options } = {}) {
  const child = spawn(command, args, { cwd: ROOT, env: environment(env), ...options });
  const closed = once(child, 'close');
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const stop = async (signal = 'SIGTERM') => (child.kill(signal), (await closed)[0]);
  onTestFinished(() => stop(endWith));
  const printed = (pattern) =>
    eventually(() => {
      const match = pattern.exec(output.stdout);
      if (match === null) throw new Error(`No ${pattern} in:\n${output.stdout}\n${output.stderr}`);
      return match[1];
    });
  return { pid: child.pid, input: child.stdin, output, stop, printed, signal: (name) => child.kill(name) };
}

export function startScript(path, args = [], options = {}) {
  return start(process.execPath, [...TSX, resolve(ROOT, path), ...args], options);
}

export function eventually(check) {
  return vi.waitFor(check, { timeout: 45_000, interval: 25 });
}

export function jsonLines(text) {
  return text
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}

/** Listens on a free loopback port until the test ends. */
export async function listening(server, port = 0, host = '127.0.0.1') {
  await once(server.listen(port, host), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return server.address().port;
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A loopback address that is not the default one. Only Linux has more than one. */
export const OTHER_LOOPBACK = process.platform === 'linux' ? `127.94.64.${1 + (process.pid % 250)}` : '127.0.0.1';
