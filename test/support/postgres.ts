import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { eventually, folderWith, freePort, run, start } from './processes.js';
import { installed } from './servers.js';

function program(name) {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
  return (
    versions.map((version) => `/usr/lib/postgresql/${version}/bin/${name}`).findLast(existsSync) ??
    installed(name, 'postgresql')
  );
}

/** A real PostgreSQL, until the test ends. It refuses to run as root. */
export async function postgres() {
  const [initdb, server] = [program('initdb'), program('postgres')];
  const cwd = folderWith();
  const [uid, gid] = ['-u', '-g'].map((flag) =>
    process.getuid() === 0 ? Number(execFileSync('id', [flag, 'postgres'])) : undefined,
  );
  if (uid !== undefined) chownSync(cwd, uid, gid);
  const data = join(cwd, 'data');
  const made = await run(initdb, ['-D', data, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'], {
    cwd,
    uid,
    gid,
  });
  if (made.status !== 0) throw new Error(made.stderr);
  const port = await freePort();
  const urlAt = (at) => `postgres://test@127.0.0.1:${at}/postgres`;
  let running;
  const database = {
    port,
    url: urlAt(port),
    urlAt,
    async query(text, url = database.url) {
      const client = new pg.Client(url);
      await client.connect();
      return client
        .query(text)
        .then(({ rows }) => rows)
        .finally(() => client.end());
    },
    async start() {
      running = start(server, ['-D', data, '-p', String(port), '-h', '127.0.0.1', '-k', ''], {
        cwd,
        uid,
        gid,
        endWith: 'SIGQUIT',
      });
      await eventually(() => database.query('select 1'));
    },
    /** Starts PgBouncer in transaction mode, with one connection to the server for all its clients. Returns its URL. */
    async pooled() {
      const at = await freePort();
      const settings = `[databases]
postgres = host=127.0.0.1 port=${port} user=test
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${at}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 1
`;
      writeFileSync(join(cwd, 'pgbouncer.ini'), settings);
      start(installed('pgbouncer', 'pgbouncer'), ['pgbouncer.ini'], { cwd, uid, gid });
      await eventually(() => database.query('select 1', urlAt(at)));
      return urlAt(at);
    },
    /** With no checkpoint, as in a crash. */
    crash: () => running.stop('SIGQUIT'),
  };
  await database.start();
  return database;
}
