import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The path of a program from the conda-forge package `spec`, which is installed under `build/<name>` if it is not there. */
export function condaProgram(name: string, spec: string, program: string): string {
  const folder = resolve('build', name);
  const binary = join(folder, 'bin', program);
  if (existsSync(binary)) return binary;
  const args = ['create', '-y', '-q', '-p', folder, '--override-channels', '-c', 'conda-forge', spec];
  try {
    execFileSync('micromamba', args, { stdio: ['ignore', 2, 2] });
  } catch (cause) {
    throw new Error(`${spec} could not be installed from conda-forge. Install micromamba, or put it at ${binary}.`, {
      cause,
    });
  }
  return binary;
}
