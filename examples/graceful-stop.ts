import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Telemetry } from 'actorscope/node';
import type { ActorSystem } from 'actorscope/runtime';

// The handlers are set on import, so a signal during the start is kept. Without one, pid 1 ignores SIGTERM.
export const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));

export async function stop(server: Server, system: ActorSystem, telemetry: Telemetry, drain = 10_000): Promise<void> {
  // Not ready. Requests are still served until the load balancer has noticed.
  telemetry.markNotReady();
  server.maxRequestsPerSocket = 1; // Each further answer tells its client to close the connection.
  await sleep(Number(process.env.STOP_DELAY_MS ?? 0));
  // The wait has a limit, because the server does not close while a WebSocket is open.
  await Promise.race([new Promise((resolve) => server.close(resolve)), sleep(drain, undefined, { ref: false })]);
  server.closeAllConnections();
  // Leave the cluster, if there is one, and drain.
  await system.terminate({ drain });
  // Flush.
  await telemetry.shutdown();
  // This fires only if something, such as that WebSocket, still keeps the process alive.
  setTimeout(() => process.exit(), 5000).unref();
}
