/** Real servers, from Debian's packages. */
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { eventually, folderWith, freePort, ROOT, run, start } from './processes.js';

export function installed(command, debianPackage) {
  const path = [...process.env.PATH.split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, command))
    .find(existsSync);
  if (path !== undefined) return path;
  throw new Error(`${command} is missing. Install it with: apt-get install ${debianPackage}`);
}

export function promtool(args, input) {
  return run(installed('promtool', 'prometheus'), args, { input });
}

/** Returns a function from a PromQL query to its samples. Its `exemplars` does the same for their exemplars. */
export async function prometheusScraping(...metricsUrls) {
  const config = {
    global: { scrape_interval: '200ms', evaluation_interval: '1s' },
    rule_files: [join(ROOT, 'config/prometheus/actorscope.rules.yml')],
    scrape_configs: [{ job_name: 'test', static_configs: [{ targets: metricsUrls.map((url) => new URL(url).host) }] }],
  };
  const cwd = folderWith({ 'prometheus.yml': JSON.stringify(config) });
  const address = `127.0.0.1:${await freePort()}`;
  start(
    installed('prometheus', 'prometheus'),
    [
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      `--web.listen-address=${address}`,
      '--enable-feature=exemplar-storage',
    ],
    { cwd },
  );
  const query = async (text) => {
    const { data, error } = await (
      await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query: text })}`)
    ).json();
    if (error !== undefined) throw new Error(error);
    return data.result.map(({ metric, value }) => ({ ...metric, value: Number(value[1]) }));
  };
  query.exemplars = async (text) => {
    const { data } = await (
      await fetch(`http://${address}/api/v1/query_exemplars?${new URLSearchParams({ query: text })}`)
    ).json();
    return data.flatMap(({ seriesLabels, exemplars }) =>
      exemplars.map(({ labels, value }) => ({ ...seriesLabels, ...labels, value: Number(value) })),
    );
  };
  await eventually(async () => expect(await query('up')).toMatchObject(metricsUrls.map(() => ({ value: 1 }))));
  return query;
}

export async function carbon() {
  const [port, queryPort] = [await freePort(), await freePort()];
  const folder = folderWith({
    'conf/storage-schemas.conf': '[all]\npattern = .*\nretentions = 1s:10m\n',
    'conf/carbon.conf': `[cache]
LINE_RECEIVER_INTERFACE = 127.0.0.1
LINE_RECEIVER_PORT = ${port}
PICKLE_RECEIVER_PORT = 0
CACHE_QUERY_INTERFACE = 127.0.0.1
CACHE_QUERY_PORT = ${queryPort}
CARBON_METRIC_INTERVAL = 0
ENABLE_TAGS = False
`,
  });
  const env = {
    GRAPHITE_ROOT: folder,
    GRAPHITE_CONF_DIR: join(folder, 'conf'),
    GRAPHITE_STORAGE_DIR: join(folder, 'storage'),
  };
  let server;
  return {
    port,
    async start() {
      server = start(
        installed('carbon-cache', 'graphite-carbon'),
        ['--nodaemon', `--config=${folder}/conf/carbon.conf`, `--pidfile=${folder}/pid`, 'start'],
        { env },
      );
      await eventually(async () => {
        const socket = connect(port, '127.0.0.1');
        await once(socket, 'connect').catch(() =>
          Promise.reject(new Error(`carbon-cache does not listen:\n${server.output.stdout}${server.output.stderr}`)),
        );
        socket.destroy();
      });
    },
    stop: () => server.stop(),
    async stored(key) {
      const file = `${join(folder, 'storage', 'whisper', ...key.split('.'))}.wsp`;
      const { stdout, stderr } = await run(installed('whisper-fetch', 'graphite-carbon'), ['--json', file]);
      if (stdout === '') throw new Error(stderr);
      return JSON.parse(stdout).values.filter((value) => value !== null);
    },
  };
}
