import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** This Node.js if it has that major version. Otherwise one from npm, which is kept under `build/`. */
export function nodeBinary(major: string): string {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const name = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-' : ''}${process.platform}-${process.arch}`;
  const folder = resolve('build', `node-${major}`);
  const binary = join(folder, 'node_modules', name, 'bin', 'node');
  if (!existsSync(binary))
    execFileSync('npm', ['install', '--prefix', folder, '--no-bin-links', '--ignore-scripts', `${name}@${major}`], {
      stdio: ['ignore', 2, 2],
    });
  return binary;
}
