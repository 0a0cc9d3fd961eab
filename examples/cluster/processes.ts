/** Starts and finds the example's processes. Their logs, their addresses and NATS's data are in one folder. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClusterState } from 'actorscope/cluster';

export const FOLDER = resolve(process.env.CLUSTER_FOLDER ?? 'build/cluster');
const PATIENCE = 60_000;

export interface RunningNode extends ClusterState {
  readonly name: string;
  readonly pid: number;
  readonly origin: string;
  readonly consoleUrl: string;
  readonly metricsUrl: string;
}

interface Nats {
  readonly pid: number;
  readonly url: string;
}

function saved<Content>(name: string): Content | undefined {
  const file = join(FOLDER, `${name}.json`);
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8')) as Content) : undefined;
}

export async function until<Result>(what: string, look: () => Result | Promise<Result>): Promise<NonNullable<Result>> {
  for (const end = Date.now() + PATIENCE; Date.now() < end; await sleep(100)) {
    const result = await look();
    if (result) return result;
  }
  throw new Error(`${what} has not happened in a minute. The logs are in ${FOLDER}.`);
}

async function launch<Result>(
  name: string,
  command: string,
  args: string[],
  ready: (pid: number) => Result | Promise<Result>,
): Promise<NonNullable<Result>> {
  mkdirSync(FOLDER, { recursive: true });
  const log = openSync(join(FOLDER, `${name}.log`), 'w');
  // Debian installs nats-server where a user's PATH does not look.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn(command, args, { env, detached: true, stdio: ['ignore', log, log] });
  await once(child, 'spawn');
  child.unref();
  return until(`The start of ${name}`, () => {
    if (child.exitCode !== null) throw new Error(`${name} has ended. See ${join(FOLDER, name)}.log.`);
    return ready(child.pid!);
  });
}

/** A saved process id may be another program's by now, so each process is asked who it is. */
export async function findNats(): Promise<Nats | undefined> {
  const nats = saved<Nats>('nats');
  if (nats === undefined) return undefined;
  const socket = connect(Number(new URL(nats.url).port), '127.0.0.1');
  const [greeting] = (await once(socket, 'data', { signal: AbortSignal.timeout(2000) }).catch(() => [])) as [Buffer?];
  socket.destroy();
  return greeting?.includes('"server_name":"shop-example"') ? nats : undefined;
}

export async function startNats(): Promise<Nats> {
  const args = [
    '--jetstream',
    '--store_dir',
    FOLDER,
    '--addr',
    '127.0.0.1',
    '--port',
    '-1',
    '--server_name',
    'shop-example',
  ];
  return (
    (await findNats()) ??
    launch('nats', 'nats-server', args, (pid) => {
      const [, address] = /client connections on (\S+)/.exec(readFileSync(join(FOLDER, 'nats.log'), 'utf8')) ?? [];
      if (address !== undefined)
        writeFileSync(join(FOLDER, 'nats.json'), JSON.stringify({ pid, url: `nats://${address}` }));
      return address === undefined ? undefined : findNats();
    }).catch((cause: NodeJS.ErrnoException) => {
      if (cause.code !== 'ENOENT') throw cause;
      throw new Error(
        'nats-server is missing. Install it with: apt-get install nats-server, or brew install nats-server',
      );
    })
  );
}

export async function findNode(name: string): Promise<RunningNode | undefined> {
  const node = saved<RunningNode>(name);
  if (node === undefined) return undefined;
  const status = await fetch(`${node.origin}/status`, { signal: AbortSignal.timeout(5000) })
    .then((response) => response.json() as Promise<RunningNode>)
    .catch(() => undefined);
  return status?.pid === node.pid ? { ...node, ...status, name } : undefined;
}

export async function findNodes(): Promise<RunningNode[]> {
  const names = existsSync(FOLDER)
    ? readdirSync(FOLDER).flatMap((file) => /^(node-\d+)\.json$/.exec(file)?.[1] ?? [])
    : [];
  return (await Promise.all(names.map(findNode))).filter((node) => node !== undefined);
}

export async function startNode(name: string, { url }: Nats): Promise<RunningNode> {
  const args = [...process.execArgv, join(import.meta.dirname, 'node.ts'), name, url, join(FOLDER, `${name}.json`)];
  return (await findNode(name)) ?? launch(name, process.execPath, args, () => findNode(name));
}

export async function end(name: string, pid: number, signal: NodeJS.Signals): Promise<void> {
  process.kill(pid, signal);
  await until(`The end of ${name}`, () => {
    try {
      process.kill(pid, 0);
      // In a container, nothing may be there to collect a process that has ended.
      return existsSync(`/proc/${pid}/stat`) && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return true;
    }
  });
  rmSync(join(FOLDER, `${name}.json`), { force: true });
}
