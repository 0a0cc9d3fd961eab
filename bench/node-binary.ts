import { condaProgram } from './conda.js';

/** Takes a path or a major version. A version other than this one comes from conda-forge, and is kept under `build/`. */
export function nodeBinary(wanted: string): string {
  if (!/^\d+$/.test(wanted)) return wanted;
  if (process.versions.node.startsWith(`${wanted}.`)) return process.execPath;
  return condaProgram(`node-${wanted}`, `nodejs=${wanted}`, 'node');
}
