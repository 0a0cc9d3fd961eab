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
  setTimeout(() => server.closeAllConnections(), drain).unref();
  await new Promise((resolve) => server.close(resolve));
  // Leave the cluster, if there is one, and drain.
  await system.terminate({ drain });
  // Flush.
  await telemetry.shutdown();
}
