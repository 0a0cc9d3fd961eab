import { condaProgram } from '../../bench/conda.js';

/** Each gives the program's path, and installs it at its first call. */
export const PROGRAMS = {
  bun: () => condaProgram('bun', 'bun=1.3', 'bun'),
  deno: () => condaProgram('deno', 'deno=2.8', 'deno'),
  jaeger: () => condaProgram('jaeger', 'jaeger=1.31', 'jaeger-all-in-one'),
};
