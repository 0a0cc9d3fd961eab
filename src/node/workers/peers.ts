/**
 * The workers that share one port. `node:cluster` hands each connection to any of them, so whichever gets a request has to
 * ask the others. The primary may be PM2's, and cannot be asked to help. So each worker also listens on a Unix socket,
 * named by its id, in a folder that they all derive from the primary's pid and the port. No worker leads, so the death
 * of one leaves the others as they were.
 */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, lstatSync, mkdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { request, type IncomingMessage, type RequestOptions, type Server } from 'node:http';
import { connect } from 'node:net';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fault } from '../../diagnostics/faults.js';
import { clearInterval, setInterval } from '../../probe/real-timers.js';
import { withoutTracing } from '../without-tracing.js';

/** On macOS a socket's path has at most 103 bytes, and the folder's has to leave room for an id. */
const MAX_FOLDER_BYTES = 92;
/** A socket that something has cleaned away is made again after at most this many milliseconds. */
const CHECK_INTERVAL = 2000;
const GONE = ['ECONNREFUSED', 'ENOENT'];
/** There, a socket is a named pipe, and an empty file stands for it in the folder. */
const WINDOWS = process.platform === 'win32';

/** Makes the folder if need be. Throws unless only this user can reach into it, as the console's token passes through. */
function ensurePrivate(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const found = lstatSync(folder);
  if (!WINDOWS && (!found.isDirectory() || found.uid !== process.geteuid!() || (found.mode & 0o077) !== 0))
    throw new Error(`${folder} is open to other users.`);
}

/** A container with a read-only root often still has /dev/shm. */
function folderFor(address: string): string {
  const identity = JSON.stringify([hostname(), process.geteuid?.(), process.ppid, address]);
  const name = `actorscope-${createHash('sha256').update(identity).digest('hex').slice(0, 16)}`;
  const problems: string[] = [];
  for (const folder of [tmpdir(), '/dev/shm'].filter(existsSync).map((parent) => join(parent, name))) {
    try {
      if (!WINDOWS && Buffer.byteLength(folder) > MAX_FOLDER_BYTES)
        throw new Error(`${folder} is too long for a socket.`);
      ensurePrivate(folder);
      return folder;
    } catch (error) {
      problems.push((error as Error).message);
    }
  }
  throw new Error(problems.join(' ') || `${tmpdir()} does not exist.`);
}

export class Peers {
  readonly #folder: string;
  #server: Server | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `address` is the shared host and port. Throws if there is no folder for the sockets. */
  constructor(
    readonly ownId: number,
    address: string,
  ) {
    this.#folder = folderFor(address);
  }

  /** Lets the other workers reach `server`, until `close()`. */
  async listen(server: Server): Promise<void> {
    const listenAgain = (): void => {
      if (existsSync(this.#fileOf(this.ownId))) return;
      server.close();
      this.#bind(server).catch((error: unknown) =>
        fault('export', 'this worker cannot be reached by the others', error),
      );
    };
    this.#server = server;
    process.on('exit', this.close);
    await this.#bind(server);
    // This removes the sockets that killed workers have left.
    await this.living();
    this.#timer = setInterval(listenAgain, CHECK_INTERVAL).unref();
  }

  /** The ids of the other workers, in ascending order. Some may have died. */
  async others(): Promise<number[]> {
    const names = await readdir(this.#folder).catch(() => []);
    return names
      .filter((name) => /^\d+$/.test(name) && Number(name) !== this.ownId)
      .map(Number)
      .sort((a, b) => a - b);
  }

  /** The ids of all workers that live, this one included, in ascending order. A blocked one counts as living. */
  async living(): Promise<number[]> {
    const ifLiving = async (id: number): Promise<number[]> => {
      const socket = connect(this.#socketOf(id)).unref();
      const gone = await once(socket, 'connect').then(
        () => false,
        (error: unknown) => this.#forgetIfGone(id, error),
      );
      socket.destroy();
      return gone ? [] : [id];
    };
    return [this.ownId, ...(await Promise.all((await this.others()).map(ifLiving))).flat()].sort((a, b) => a - b);
  }

  /** Sends a request with no body. Resolves with undefined if the worker has gone. */
  async request(id: number, options: RequestOptions): Promise<IncomingMessage | undefined> {
    const sent = withoutTracing(() => request({ ...options, socketPath: this.#socketOf(id), agent: false }));
    sent
      .on('socket', (socket) => socket.unref())
      .on('error', () => {})
      .end();
    try {
      return ((await once(sent, 'response')) as [IncomingMessage])[0];
    } catch (error) {
      if (this.#forgetIfGone(id, error)) return undefined;
      throw error;
    }
  }

  /** The whole answer to a request for `path`, or undefined if the worker has gone. Rejects after `timeout` ms. */
  async ask(id: number, path: string, timeout: number): Promise<string | undefined> {
    const response = await this.request(id, { path, signal: AbortSignal.timeout(timeout) });
    return response && text(response);
  }

  readonly close = (): void => {
    process.off('exit', this.close);
    clearInterval(this.#timer);
    this.#server?.close().closeAllConnections();
    try {
      rmSync(this.#fileOf(this.ownId), { force: true });
      rmdirSync(this.#folder);
    } catch {
      // Other workers still have their sockets there.
    }
  };

  async #bind(server: Server): Promise<void> {
    const file = this.#fileOf(this.ownId);
    ensurePrivate(this.#folder);
    // One that is there already was left by an earlier primary with the same pid, as in a container.
    rmSync(file, { force: true });
    // Without `exclusive`, the primary would open the socket, and keep it open.
    await once(server.listen({ path: this.#socketOf(this.ownId), exclusive: true }).unref(), 'listening');
    if (WINDOWS) writeFileSync(file, '');
  }

  #forgetIfGone(id: number, error: unknown): boolean {
    const gone = GONE.includes((error as NodeJS.ErrnoException).code ?? '');
    if (gone) rmSync(this.#fileOf(id), { force: true });
    return gone;
  }

  #fileOf(id: number): string {
    return join(this.#folder, String(id));
  }

  #socketOf(id: number): string {
    return WINDOWS ? join('\\\\?\\pipe', this.#fileOf(id)) : this.#fileOf(id);
  }
}
