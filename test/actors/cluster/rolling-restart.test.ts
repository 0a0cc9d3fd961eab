/** Three real processes under tells and asks, each of which is replaced in turn. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { natsServer } from '../../support/nats.js';
import { eventually, folderWith, jsonLines, startScript } from '../../support/processes.js';

/** The seeds fix the messages. When each meets a hand-over is up to the machine. */
async function rollingRestart(firstSeed, capacity) {
  const { url } = await natsServer();
  const file = join(folderWith({ history: '' }), 'history');
  const history = () => jsonLines(readFileSync(file, 'utf8').replace(/[^\n]*$/, ''));
  const all = (key) => history().flatMap((entry) => entry[key] ?? []);
  let seed = firstSeed;
  const start = async (name) => {
    const node = startScript('test/actors/cluster/restarting-node.ts', [name, url, file, `${seed++}`, `${capacity}`]);
    await node.printed(/(ready)/);
    const since = history().length;
    await eventually(() =>
      expect(history().findLastIndex((it) => it.handled && it.node === name)).toBeGreaterThan(since),
    );
    return node;
  };
  const nodes = await Promise.all([...'abc'].map(start));
  for (const [index, name] of [...'abc'].entries()) {
    await sleep(1000);
    expect(await nodes[index].stop('SIGTERM'), nodes[index].output.stderr).toBe(0);
    nodes[index] = await start(name);
  }
  for (const node of nodes) node.signal('SIGUSR2');
  await Promise.all(nodes.map((node) => node.printed(/(quiet)/)));
  await eventually(() => expect(all('sent').length - all('handled').length - all('lost').length).toBeLessThan(1));
  for (const node of nodes) expect(await node.stop('SIGTERM')).toBe(0);

  expect([...all('handled'), ...all('lost')].sort()).toEqual(all('sent').sort());
  expect([...all('answered'), ...all('refused')].sort()).toEqual(all('sent').filter(isAsk).sort());
  expect(all('counted').reduce((sum, count) => sum + count)).toBe(all('lost').length);
  expect(faultsIn(history())).toEqual([]);
  return { history: history(), all };
}

const isAsk = (id) => id.endsWith('?');

/** Entities that ran twice at once, and messages that overtook an earlier one of the same process. */
function faultsIn(history) {
  const [running, latest] = [new Set(), new Map()];
  return history.filter(({ started, stopped, handled, entity }) => {
    if (started !== undefined) return running.has(started) || !running.add(started);
    if (stopped !== undefined) return !running.delete(stopped);
    if (handled === undefined) return false;
    const [process, number] = handled.split(':').map((part) => parseInt(part));
    const before = latest.get(`${process} ${entity}`) ?? -1;
    latest.set(`${process} ${entity}`, number);
    return number < before || !running.has(entity);
  });
}

it('handles each message once and in order, answers each ask, and has no dead letter', async () => {
  const { history, all } = await rollingRestart(1, Infinity);
  expect(history.filter(({ reason }) => reason !== undefined)).toEqual([]);
  expect(all('handled').length).toBeGreaterThan(500);
});

it('counts each message that is not handled, when mailboxes overflow meanwhile', async () => {
  const { history, all } = await rollingRestart(11, 1);
  expect(new Set(history.flatMap(({ reason }) => reason ?? []))).toEqual(new Set(['mailbox-full']));
  expect(all('refused').sort()).toEqual(all('lost').filter(isAsk).sort());
});
