/** A contender that stays alive in a process of its own, and works only when it is given a slice of time. */
import { fork } from 'node:child_process';
import { once } from 'node:events';

export interface Session {
  /** Works for about `ms` after a short run-up. Resolves, when all is quiet again, with the nanoseconds for one operation. */
  slice(ms: number): Promise<number>;
  /** Throws unless its counts are right. */
  close(): Promise<void>;
}

/** In the contender's process. */
export function serve(session: Session): void {
  const answer = async (request: unknown): Promise<number> =>
    typeof request === 'number' ? session.slice(request) : (await session.close(), 0);
  process.on('message', (request) => void answer(request).then((figure) => process.send!(figure)));
  process.send!(0);
}

/** In the benchmark's process. `script` calls `serve`. */
export async function connect(
  execPath: string,
  script: string,
  args: string[],
  env: NodeJS.ProcessEnv,
): Promise<Session> {
  // What a contender logs goes to standard error, so that standard output has only the figures.
  const child = fork(script, args, { execPath, env, execArgv: [], stdio: ['ignore', 2, 2, 'ipc'] });
  const failed = (code: number | null): never => {
    throw new Error(`${args.join(' ')} has ended with ${code}.`);
  };
  const next = async (): Promise<number> => (await once(child, 'message'))[0] as number;
  child.on('exit', failed);
  await next();
  return {
    slice: (ms) => (child.send(ms), next()),
    async close() {
      child.send('close');
      await next();
      child.off('exit', failed).disconnect();
      await once(child, 'exit');
    },
  };
}
