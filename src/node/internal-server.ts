import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fault, warn } from '../diagnostics/faults.js';
import { withTicksRunning } from '../probe/real-timers.js';
import { DEFAULTS, type Loaded } from '../settings/load.js';
import type { Exporter } from './exporter.js';
import { withoutTracing } from './without-tracing.js';
import { Peers } from './workers/peers.js';
import { answeredWithName, warnOfOtherApplication } from './workers/pm2.js';
import { workerId } from './workers/worker.js';

const STALL_TIMEOUT = 30_000;
const TITLES = { prometheus: 'Prometheus endpoint', console: 'console' };

export type RequestHandler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** What answers on a port. `peers` is given if this process is one of several workers that share the port. */
export interface Service {
  /** Whether the start goes on without it if its port cannot be opened. */
  readonly optional?: boolean;
  answerClient(request: IncomingMessage, response: ServerResponse, peers: Peers | undefined): Promise<void>;
  answerPeer(request: IncomingMessage, response: ServerResponse, peers: Peers): Promise<void>;
}

function newServer(title: string, handle: RequestHandler): Server {
  const server = createServer((request, response) => {
    // A pipeline and another tracer together pass the ten listeners at which Node.js warns of a leak.
    response.setMaxListeners(30);
    void withTicksRunning(new Promise((resolve) => response.once('close', resolve)));
    handle(request, response).catch((error: unknown) => {
      fault('export', `the ${title} could not answer a request`, error);
      response.destroy();
    });
  });
  // HTTP instrumentation patches `emit` on the prototype. An own `emit` bypasses the patch, so requests get no span.
  server.emit = EventEmitter.prototype.emit.bind(server);
  return server.on('connection', (socket) => socket.unref()).setTimeout(STALL_TIMEOUT);
}

/** Undefined if the workers cannot reach each other. */
async function joinPeers(id: number, title: string, address: string, service: Service): Promise<Peers | undefined> {
  let peers: Peers | undefined;
  try {
    peers = new Peers(id, address);
    const server = newServer(title, async (request, response) => {
      if (!answeredWithName(request, response)) await service.answerPeer(request, response, peers!);
    });
    await withTicksRunning(withoutTracing(() => peers!.listen(server)));
    server.on('error', (error) => fault('export', `the ${title} failed`, error));
    return peers;
  } catch (error) {
    peers?.close();
    warn(
      `workers cannot reach each other, so only one has the ${title}. Set TMPDIR to a folder that they can write to`,
      (error as Error).message,
    );
    return undefined;
  }
}

/** The HTTP server of the Prometheus endpoint or the console. It makes no spans and never keeps the process alive. */
export class InternalServer implements Exporter {
  private constructor(
    private readonly server: Server,
    private readonly peers: Peers | undefined,
  ) {}

  /** If the default port is taken, or one that is optional, warns and resolves with undefined. Any other failure to listen rejects. */
  static async listen(
    loaded: Loaded,
    section: keyof typeof TITLES,
    service: Service,
    portIsOptional = false,
  ): Promise<InternalServer | undefined> {
    const { host, port } = loaded.settings[section];
    const title = TITLES[section];
    const worker = port === 0 ? undefined : workerId();
    const peers = worker === undefined ? undefined : await joinPeers(worker, title, `${host}:${port}`, service);
    const server = newServer(title, (request, response) => service.answerClient(request, response, peers));
    try {
      // Workers share any port that is not `exclusive`, even port 0. Without peers, they would answer in turns.
      withoutTracing(() => server.listen({ port, host, exclusive: peers === undefined }));
      await withTicksRunning(once(server, 'listening'));
    } catch (cause) {
      peers?.close();
      const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
      const problem = taken
        ? `port ${port} on ${host} is taken`
        : `${host}:${port} cannot be opened (${(cause as Error).message})`;
      // Another worker has got it, as a warning has said.
      if (taken && worker !== undefined && peers === undefined) return undefined;
      const excused = taken && (portIsOptional || loaded.originOf(section, 'port') === DEFAULTS);
      if (!excused && service.optional !== true)
        throw new Error(`The ${title} cannot start: ${problem}. Change ${section}.port or ${section}.host.`, { cause });
      const missing = service.optional === true ? '/ready or /live' : title;
      warn(`${problem}, so there is no ${missing}. Set ${section}.port to another, or to 0 for any free one`);
      return undefined;
    }
    server.on('error', (error) => fault('export', `the ${title} failed`, error)).unref();
    if (peers !== undefined) void warnOfOtherApplication(peers, section);
    return new InternalServer(server, peers);
  }

  get origin(): string {
    const { address, port } = this.server.address() as AddressInfo;
    const host =
      address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address.includes(':') ? `[${address}]` : address;
    return `http://${host}:${port}`;
  }

  flush(): Promise<void> {
    return Promise.resolve();
  }

  close(): void {
    this.server.close();
    this.server.closeAllConnections();
    this.peers?.close();
  }
}
