/** Who may read the console. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { Settings } from '../settings/schema/schema.js';

/**
 * Guards against DNS rebinding, in which another site reaches a local port by pointing its own name at a local address.
 * Such requests carry that name in the Host header, so only known names are accepted. Any IP address is accepted,
 * because an address cannot be rebound.
 */
export function isKnownHost(header: string | undefined, { host, allowedHosts }: Settings['console']): boolean {
  const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d*)?$/i
    .exec(header ?? '')
    ?.slice(1)
    .join('')
    .toLowerCase();
  if (name === undefined) return false;
  return isIP(name) !== 0 || ['localhost', host, ...allowedHosts].some((known) => known.toLowerCase() === name);
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function isAuthorised(header: string | undefined, { token }: Settings['console']): boolean {
  return token === null || timingSafeEqual(digest(header?.replace(/^bearer +/i, '') ?? ''), digest(token));
}
