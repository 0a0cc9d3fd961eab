/** PM2 is the primary of all its applications, so two of them that use one port pass for one. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { warn } from '../../diagnostics/faults.js';
import type { Peers } from './peers.js';

const PATH = '/pm2-application';
const TIMEOUT = 10_000;

function applicationName(): string {
  return process.env.pm_id === undefined ? '' : (process.env.name ?? '');
}

/** Returns whether the request was another worker's question about this one's application. */
export function answeredWithName({ url }: IncomingMessage, response: ServerResponse): boolean {
  if (url === PATH) response.end(applicationName());
  return url === PATH;
}

/** Never rejects. */
export async function warnOfOtherApplication(peers: Peers, section: string): Promise<void> {
  const own = applicationName();
  if (own === '') return;
  const names = await Promise.all(
    (await peers.others()).map((id) => peers.ask(id, PATH, TIMEOUT).catch(() => undefined)),
  );
  const other = names.find((name) => name !== undefined && name !== own);
  if (other !== undefined)
    warn(
      `the PM2 applications "${own}" and "${other}" share a port, and so pass for one. Give each its own ${section}.port`,
    );
}
