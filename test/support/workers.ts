import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { folderWith, freePort, startScript } from './processes.js';

/** Each request has a connection of its own, so that the primary hands them to the workers in turn. */
export async function request(url, headers) {
  const [response] = await once(get(url, { agent: false, headers }), 'response');
  return { status: response.statusCode, text: await text(response) };
}

/** Two workers under node:cluster, until the test ends. By default they share a port for metrics and one for the console. */
export async function twoWorkers(env = {}) {
  const folder = folderWith();
  const application = startScript('test/node/workers/application.ts', [], {
    env: {
      TMPDIR: folder,
      TSX_DISABLE_CACHE: '1',
      ACTORSCOPE_PROMETHEUS__PORT: String(await freePort()),
      ACTORSCOPE_CONSOLE__PORT: String(await freePort()),
      ACTORSCOPE_CONSOLE__ENABLED: 'on',
      ...env,
    },
  });
  const up = async (id) => (await application.printed(new RegExp(`^${id} up (.*)`, 'm'))).split(' ');
  const send = (id, command) => application.input.write(`${id} ${command}\n`);
  const urls = [await up(1), await up(2)];
  return {
    ...application,
    folder,
    urls,
    metricsUrl: urls[0][0],
    consoleUrl: urls[0][1],
    send,
    tell: (id, command) => (send(id, command), application.printed(new RegExp(`^${id} did ${command}$`, 'm'))),
    replace: (id, newId) => (send(id, 'kill'), up(newId)),
  };
}
