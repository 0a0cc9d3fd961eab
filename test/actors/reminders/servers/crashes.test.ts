import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { proxyTo } from '../../../support/nats.js';
import { postgres } from '../../../support/postgres.js';
import { eventually, folderWith, jsonLines, startScript } from '../../../support/processes.js';

const MOMENTS = fc.sample(fc.noBias(fc.integer({ min: 20, max: 700 })), { seed: 10, numRuns: 8 });

function journal(where) {
  const file = join(folderWith({ journal: '' }), 'journal');
  const keys = (kind) =>
    new Set(jsonLines(readFileSync(file, 'utf8').replace(/[^\n]*$/, '')).flatMap((entry) => entry[kind] ?? []));
  const launch = async (life, work = 'busy') => {
    const running = startScript('test/actors/reminders/servers/busy-process.ts', [where, file, life, work]);
    await running.printed(/(ready)/);
    return running;
  };
  const killRepeatedly = async () => {
    for (const [life, ms] of MOMENTS.entries()) {
      const running = await launch(`life-${life}`);
      await sleep(ms);
      await running.stop('SIGKILL');
    }
  };
  const expectNothingLost = async () => {
    await launch('last', 'idle');
    const cancelling = keys('cancelling');
    await eventually(() => {
      const handled = keys('handled');
      expect([...keys('scheduled')].filter((key) => !handled.has(key) && !cancelling.has(key))).toEqual([]);
    });
    await sleep(500);
    const began = keys('began');
    expect([
      [...keys('cancelled')].filter((key) => began.has(key)),
      keys('cancelled').size > 10,
      began.size > 50,
    ]).toEqual([[], true, true]);
  };
  return { keys, launch, killRepeatedly, expectNothingLost };
}

it('loses no reminder, and delivers no cancelled one, through kill -9 on SQLite', async () => {
  const { killRepeatedly, expectNothingLost } = journal(join(folderWith(), 'reminders.db'));
  await killRepeatedly();
  await expectNothingLost();
});

it('nor on PostgreSQL, also while that has crashed or is cut off', async () => {
  const database = await postgres();
  const proxy = await proxyTo(database.port);
  const { keys, launch, killRepeatedly, expectNothingLost } = journal(database.urlAt(proxy.port));
  await killRepeatedly();

  const running = await launch('outages');
  const more = (kind, before = keys(kind).size) =>
    eventually(() => expect(keys(kind).size).toBeGreaterThan(before + 8));
  for (const [begin, end] of [
    [database.crash, database.start],
    [() => proxy.cut(), proxy.heal],
  ]) {
    await more('handled');
    await begin();
    await more('refused');
    await end();
  }
  await more('handled');
  await running.stop('SIGKILL');
  await expectNothingLost();
});
