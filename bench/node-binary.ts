import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Takes a path or a major version. A version other than this one comes from conda-forge, and is kept under `build/`. */
export function nodeBinary(wanted: string): string {
  if (!/^\d+$/.test(wanted)) return wanted;
  if (process.versions.node.startsWith(`${wanted}.`)) return process.execPath;
  const folder = resolve('build', `node-${wanted}`);
  const binary = join(folder, 'bin', 'node');
  if (existsSync(binary)) return binary;
  const args = ['create', '-y', '-q', '-p', folder, '--override-channels', '-c', 'conda-forge', `nodejs=${wanted}`];
  try {
    execFileSync('micromamba', args, { stdio: ['ignore', 2, 2] });
  } catch (cause) {
    throw new Error(
      `micromamba is missing, or could not install Node.js ${wanted}. --node also takes the path of a Node.js.`,
      { cause },
    );
  }
  return binary;
}
