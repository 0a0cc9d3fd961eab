/** Asks to actors on worker threads, with default telemetry, beside the same tasks on piscina with none. */
import { instrument } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import { startThreads } from 'actorscope/threads';
import { Piscina } from 'piscina';
import { expectCount, expectProcessed } from './contender.js';
import { Meter } from './meter.js';
import { telemetry } from './ours.js';
import type { Session } from './session.js';
import hash, { type Task } from './thread-tasks.js';

const TASKS = new URL('thread-tasks.js', import.meta.url);

interface Pool {
  run(task: Task): Promise<unknown>;
  verify(tasks: number): Promise<void>;
}

async function ourPool(size: number): Promise<Pool> {
  const { metricsUrl } = await telemetry();
  const threads = await startThreads(instrument(new ActorSystem('bench'), { configFile: false }), { size });
  const router = await threads.spawnRouter<Task>(TASKS, { export: 'Hasher', size, routing: 'smallest-mailbox' });
  return { run: (task) => router.ask(task), verify: (tasks) => expectProcessed(metricsUrl, tasks) };
}

function piscinaPool(size: number): Pool {
  const pool = new Piscina({ filename: TASKS.href, minThreads: size, maxThreads: size });
  return { run: (task) => pool.run(task), verify: () => pool.destroy() };
}

/** The contenders are `default`, on two threads, `one-thread`, and `piscina`, on two. */
export async function tasksOnThreads(contender: string, rounds: number, callers: number): Promise<Session> {
  const pool = contender === 'piscina' ? piscinaPool(2) : await ourPool(contender === 'one-thread' ? 1 : 2);
  const task: Task = { type: 'Hash', rounds };
  const expected = hash(task);
  let total = 0;
  const call = async (meter: Meter): Promise<void> => {
    while (meter.running) {
      expectCount('The result', (await pool.run(task)) as number, expected);
      if (meter.running) meter.batchDone(1);
      else meter.count++;
    }
  };
  return {
    async slice(ms) {
      const meter = new Meter(ms);
      await Promise.all(Array.from({ length: callers }, () => call(meter)));
      total += meter.count;
      return meter.nanosecondsEach;
    },
    close: () => pool.verify(total),
  };
}
