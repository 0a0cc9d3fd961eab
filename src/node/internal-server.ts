import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fault, warn } from '../diagnostics/faults.js';
import { DEFAULTS, type Loaded } from '../settings/load.js';
import type { Exporter } from './exporter.js';
import { withoutTracing } from './without-tracing.js';

const STALL_TIMEOUT = 30_000;
const TITLES = { prometheus: 'Prometheus endpoint', console: 'console' };

export type RequestHandler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** The HTTP server of the Prometheus endpoint or the console. It makes no spans and never keeps the process alive. */
export class InternalServer implements Exporter {
  private constructor(private readonly server: Server) {}

  /** If the default port is taken, warns and resolves with undefined. Any other failure to listen rejects. */
  static async listen(
    loaded: Loaded,
    section: keyof typeof TITLES,
    handle: RequestHandler,
  ): Promise<InternalServer | undefined> {
    const { host, port } = loaded.settings[section];
    const title = TITLES[section];
    const server = createServer((request, response) => void handle(request, response));
    // HTTP instrumentation patches `emit` on the prototype. An own `emit` bypasses the patch, so requests get no span.
    server.emit = EventEmitter.prototype.emit.bind(server);
    server.on('connection', (socket) => socket.unref()).setTimeout(STALL_TIMEOUT);
    try {
      await once(
        withoutTracing(() => server.listen(port, host)),
        'listening',
      );
    } catch (cause) {
      const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
      const problem = taken
        ? `port ${port} on ${host} is taken`
        : `${host}:${port} cannot be opened (${(cause as Error).message})`;
      if (!taken || loaded.originOf(section, 'port') !== DEFAULTS)
        throw new Error(`The ${title} cannot start: ${problem}. Change ${section}.port or ${section}.host.`, { cause });
      warn(`${problem}, so there is no ${title}. Set ${section}.port to another, or to 0 for any free one`);
      return undefined;
    }
    server.on('error', (error) => fault('export', `the ${title} failed`, error)).unref();
    return new InternalServer(server);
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
  }
}
