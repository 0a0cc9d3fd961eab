import { expect, it } from 'vitest';
import { actor, bareSystem, fail } from '../../support/actors.js';

function pool(options, handle) {
  const made = bareSystem();
  const got = [];
  const receive = (message, _, context) => (
    got.push([Number(context.self.path.at(-1)), message]),
    handle?.(message, made.clock)
  );
  const router = made.system.spawnRouter(actor('Worker', receive), { name: 'pool', size: 3, ...options });
  const send = async (...messages) => {
    for (const message of messages) await (router.tell(message), made.clock.advance());
    return got.splice(0).map(([routee]) => routee);
  };
  return { ...made, router, send };
}

it('takes turns by default, and passes over a routee that has stopped', async () => {
  const { system, send } = pool();
  expect(await send(1, 2, 3, 4)).toEqual([0, 1, 2, 0]);
  await system.stop(system.find('/user/pool/1'));
  expect(await send(1, 2, 3)).toEqual([2, 0, 2]);
});

it('broadcasts', async () => {
  expect(await pool({ routing: 'broadcast' }).send('x')).toEqual([0, 1, 2]);
});

it('reaches every routee at random', async () => {
  expect(new Set(await pool({ routing: 'random' }).send(...Array(100).keys())).size).toBe(3);
});

it('avoids a busy routee with smallest-mailbox', async () => {
  const { send } = pool({ routing: 'smallest-mailbox' }, (message, clock) =>
    message === 'slow' ? clock.sleep(100) : undefined,
  );
  expect(await send('slow', 'a', 'b', 'slow', 'c')).toEqual([0, 1, 1, 1, 2]);
});

it('sends equal keys to one routee, and spreads different ones', async () => {
  const { send } = pool({ routing: { hashKey: (message) => `key-${message}` } });
  const first = await send(...Array(30).keys());
  expect(await send(...Array(30).keys())).toEqual(first);
  expect(new Set(first).size).toBe(3);
});

it('makes a dead letter of a message whose hashKey throws', async () => {
  const { router, deadLetters, failures } = pool({ routing: { hashKey: fail() } });
  await expect(router.ask('x')).rejects.toThrow('boom');
  expect([deadLetters.length, failures.length]).toEqual([1, 1]);
});

it('restarts one routee alone, and stops with the last', async () => {
  const { system, clock, send } = pool({ supervisor: { maxRestarts: 1, backoff: { min: 0 } } }, fail());
  expect(await send(1, 2, 3, 4, 5)).toEqual([0, 1, 2, 0, 1]);
  expect(system.find('/user/pool')).toBeDefined();
  await send(6);
  await clock.advance();
  expect(system.find('/user/pool')).toBeUndefined();
});

it.each([
  [{ size: 0 }, "A router's size"],
  [{ routing: 'sticky' }, 'routing is'],
])('refuses %j', (options, cause) => {
  expect(() => pool(options)).toThrow(cause);
});
