/** Real NATS servers, and nodes in this process. */
import { connect, createServer } from 'node:net';
import { instrument, uninstrument } from 'actorscope';
import { joinCluster } from 'actorscope/cluster';
import { ActorSystem } from 'actorscope/runtime';
import { expect, onTestFinished } from 'vitest';
import { eventually, folderWith, freePort, listening, start } from './processes.js';
import { installed } from './servers.js';

export async function natsServer({ config = '', jetstream = true } = {}) {
  const port = await freePort();
  const folder = folderWith({
    'nats.conf': `listen: 127.0.0.1:${port}\n${jetstream ? 'jetstream { store_dir: data }' : ''}\n${config}`,
  });
  let running;
  const server = {
    port,
    url: `nats://127.0.0.1:${port}`,
    async start() {
      running = start(installed('nats-server', 'nats-server'), ['-c', 'nats.conf'], { cwd: folder });
      await eventually(() => expect(running.output.stderr).toContain('Server is ready'));
    },
    stop: (signal) => running.stop(signal),
    folder,
  };
  await server.start();
  return server;
}

/**
 * Forwards a port. On a connection that is cut, nothing passes and nothing is closed, as when a cable is pulled.
 * `cut` takes a test for the first bytes from either end, and by default cuts all.
 */
export async function proxyTo(port) {
  const links = new Set();
  let chosen = () => false;
  const server = createServer({ noDelay: true }, (inner) => {
    const link = { ends: [inner, connect({ port, host: '127.0.0.1', noDelay: true })], openings: ['', ''] };
    links.add(link);
    for (const [side, from] of link.ends.entries()) {
      const to = link.ends[1 - side];
      from.on('error', () => {}).on('close', () => isCut(link) || drop(link));
      from.on('data', (bytes) => {
        if (link.openings[side].length < 2000) link.openings[side] += bytes;
        if (!isCut(link)) to.write(bytes);
      });
    }
  });
  const isCut = ({ openings }) => openings.some((opening) => chosen(opening));
  const drop = (link) => (links.delete(link), link.ends.forEach((end) => end.destroy()));
  onTestFinished(() => links.forEach(drop));
  const own = await listening(server);
  return {
    port: own,
    url: `nats://127.0.0.1:${own}`,
    cut: (test = () => true) => void (chosen = test),
    heal() {
      [...links].filter(isCut).forEach(drop);
      chosen = () => false;
    },
  };
}

/** A system that has joined. With `telemetry` it is instrumented. */
export async function joined(nats, name, { telemetry, settings, ...options } = {}) {
  const system = new ActorSystem('app', { stopTimeout: 2000 });
  const deadLetters = [];
  const failures = [];
  system.events.on('dead-letter', ({ reason, message }) => deadLetters.push([reason, message]));
  system.events.on('failure', ({ error }) => failures.push(error));
  if (telemetry !== undefined) instrument(system, { configFile: false, logger: telemetry.logger, ...settings });
  onTestFinished(() => system.terminate().then(() => void uninstrument(system)));
  const cluster = await joinCluster(system, { servers: nats.url, name, lease: 4000, ...options });
  return { name, system, cluster, deadLetters, failures };
}

export function statuses({ cluster }) {
  return cluster.state.members.map(({ name, status }) => `${name} ${status}`);
}

/** Nodes that see each other. */
export async function nodes(names, options = {}, nats) {
  nats ??= await natsServer();
  const all = [];
  for (const name of names) all.push(await joined(nats, name, options));
  await eventually(() =>
    all.forEach((node) => expect(statuses(node)).toEqual([...names].sort().map((name) => `${name} up`))),
  );
  return Object.assign(all, { nats });
}
