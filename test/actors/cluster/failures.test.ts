/** Real processes that are killed, paused and cut off. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { natsServer, proxyTo } from '../../support/nats.js';
import { folderWith, freePort, jsonLines, startScript } from '../../support/processes.js';

const LEASE = 5000;
const ACTORS = 41;
const NOT_SERVED = 'actors and nodes that are served';
const now = () => Number(process.hrtime.bigint()) / 1e6;

async function recordingNodes(servers) {
  const file = join(folderWith({ history: '' }), 'history');
  const nodes = Object.fromEntries(
    Object.entries(servers).map(([name, { url }]) => [
      name,
      startScript('test/actors/cluster/recording-node.ts', [name, url, String(LEASE), file]),
    ]),
  );
  await Promise.all(Object.values(nodes).map((node) => node.printed(/(ready)/)));
  const history = () => jsonLines(readFileSync(file, 'utf8').replace(/[^\n]*$/, ''));
  const handlersSince = (time) => history().filter(({ at }) => at > time);
  /** Waits until every actor has run on one of these nodes, and each node has run one. Returns when the last first did. */
  const served = (names, since = now()) =>
    vi
      .waitFor(
        () => {
          const starts = handlersSince(since).filter(({ node }) => names.includes(node));
          const first = new Map(starts.toReversed().map(({ id, at }) => [id, at]));
          expect([first.size, new Set(starts.map(({ node }) => node)).size], NOT_SERVED).toEqual([
            ACTORS,
            names.length,
          ]);
          return Math.max(...first.values()) - since;
        },
        { timeout: 90_000, interval: 300 },
      )
      .catch((error) => {
        expectNoFault(history());
        throw error;
      });
  await served([...Object.keys(nodes)]);
  return { nodes, history, handlersSince, served, owner: (id) => history().findLast((entry) => entry.id === id).node };
}

/** Returns the number of actors in the history. */
function expectNoFault(history) {
  const renewed = new Map();
  const latest = new Map();
  const faults = [];
  for (const entry of history.toSorted((a, b) => (a.at ?? a.renewed) - (b.at ?? b.renewed))) {
    const { node, id, at, token } = entry;
    if (id === undefined) {
      renewed.set(node, entry.renewed);
      continue;
    }
    const before = latest.get(id) ?? entry;
    if (!(at < renewed.get(node) + LEASE)) faults.push(['after its lease', entry]);
    if (token < before.token || (token === before.token && node !== before.node)) faults.push(['token', before, entry]);
    latest.set(id, entry);
  }
  expect(faults.slice(0, 5)).toEqual([]);
  return latest.size;
}

function expectSafe(history) {
  expect(expectNoFault(history)).toBe(ACTORS);
}

it('moves what a killed node owned after one lease, and survives restarts of NATS', async () => {
  const nats = await natsServer();
  const { nodes, history, served, owner } = await recordingNodes({ a: nats, b: nats, c: nats });
  const victim = owner('boss');
  const survivors = [...'abc'].filter((name) => name !== victim);
  await nodes[victim].stop('SIGKILL');
  const took = await served(survivors);
  // Not before the lease has run out, which was renewed up to a fifth of it before the kill.
  expect(took).toBeGreaterThan(LEASE * 0.5);
  expect(took).toBeLessThan(LEASE * 2);

  await nats.stop('SIGKILL');
  await nats.start();
  await served(survivors);

  await nats.stop();
  await vi.waitFor(
    () => survivors.forEach((name) => expect(nodes[name].output.stderr).toContain('lease of this node has run out')),
    { timeout: 30_000 },
  );
  await nats.start();
  await served(survivors);
  expectSafe(history());
});

async function natsCluster() {
  const ports = [await freePort(), await freePort(), await freePort()];
  const proxies = await Promise.all(ports.map((port) => proxyTo(port)));
  const servers = await Promise.all(
    ports.map((port, index) => {
      const routes = proxies.filter((_, other) => other !== index).map(({ url }) => `"${url}"`);
      const cluster = `name: c, listen: 127.0.0.1:${port}, advertise: "127.0.0.1:${proxies[index].port}", routes: [${routes}]`;
      return natsServer({ config: `server_name: s${index}\ncluster { ${cluster} }` });
    }),
  );
  // Each end of a route begins by giving its name.
  const isolate = (name) =>
    proxies.forEach((proxy) => proxy.cut((opening) => /"server_name":"(\w+)"/.exec(opening)?.[1] === name));
  return { servers, isolate, heal: () => proxies.forEach((proxy) => proxy.heal()) };
}

// After a split has healed, NATS 2.9 at times leaves writes unanswered for a long while. So a run in which the actors do
// not all come back is tried once more. One that breaks a rule of safety never is.
const ONCE_MORE = { retry: { count: 1, condition: new RegExp(NOT_SERVED) } };

it('never runs a handler without a lease, split three to two, or paused past it', ONCE_MORE, async () => {
  const { servers, isolate, heal } = await natsCluster();
  const [s0, s1, s2] = servers;
  const { nodes, history, handlersSince, served, owner } = await recordingNodes({ a: s0, b: s0, c: s1, d: s2, e: s2 });

  isolate('s2');
  const splitAt = now();
  await served([...'abc'], splitAt + LEASE);
  expect(handlersSince(splitAt + LEASE).filter(({ node }) => 'de'.includes(node))).toEqual([]);
  heal();
  await served([...'abcde']);

  const paused = owner('boss');
  nodes[paused].signal('SIGUSR2');
  await served(
    [...'abcde'].filter((name) => name !== paused),
    now() + 1000,
  );
  nodes[paused].signal('SIGCONT');
  await served([...'abcde']);
  expectSafe(history());
});
