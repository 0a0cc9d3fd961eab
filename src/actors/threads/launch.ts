/** Starts a worker of Node.js on our program. */
import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import type { WorkerData } from './calls.js';
import { moduleUrl, type ThreadsOptions } from './options.js';
import { tsxFor } from './typescript.js';

/**
 * A worker's first lines. They register tsx, as `registerTsx` does, because the program itself may be TypeScript. They are
 * valid as a script and as a module, since `--input-type` is inherited.
 */
const FIRST_LINES = `
import('node:worker_threads')
  .then(async ({ workerData }) => {
    for (const file of workerData.tsx) (await import(file)).register();
    return import(workerData.program);
  })
  .catch((error) => setImmediate(() => { throw error; }));`;

/** What `FIRST_LINES` read. */
export interface Launch {
  readonly program: string;
  readonly tsx: string[];
}

/** In the package and in the source, this file is one folder below the one that has `threads/`. */
function ownProgram(): string {
  const here = import.meta.url as string | undefined;
  const found = ['js', 'ts']
    .flatMap((extension) =>
      /^file:.*\/(chunks|threads)\/[^/]+$/.test(here ?? '')
        ? new URL(['..', 'threads', `worker.${extension}`].join('/'), here)
        : [],
    )
    .find((url) => existsSync(url));
  if (found !== undefined) return found.href;
  throw new Error(
    "startThreads() cannot find its worker's program, as happens in a bundle. Make a second bundle of a file that has " +
      'import \'actorscope/threads/worker\', and pass its URL as the option "worker".',
  );
}

export function launcher({ worker, resourceLimits }: ThreadsOptions): (data: WorkerData) => Worker {
  const program = worker === undefined ? ownProgram() : moduleUrl('The option "worker"', worker);
  const launch: Launch = { program, tsx: tsxFor(program) };
  return (data) =>
    new Worker(FIRST_LINES, {
      eval: true,
      workerData: { ...data, ...launch },
      transferList: [data.port],
      resourceLimits,
    });
}
