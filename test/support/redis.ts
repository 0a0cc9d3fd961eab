/** A real Redis server, which stores nothing on disk. */
import { expect } from 'vitest';
import { eventually, folderWith, freePort, start } from './processes.js';
import { installed } from './servers.js';

export async function redisServer() {
  const port = await freePort();
  const cwd = folderWith();
  let running;
  const server = {
    port,
    connection: { host: '127.0.0.1', port },
    async start() {
      const flags = ['--bind', '127.0.0.1', '--port', String(port), '--save', ''];
      running = start(installed('redis-server', 'redis-server'), flags, { cwd });
      await eventually(() => expect(running.output.stdout).toContain('Ready to accept connections'));
    },
    stop: () => running.stop('SIGKILL'),
  };
  await server.start();
  return server;
}
