/** Hosts, which people also write as URLs, or with their port. */
import { textLike, type ValueKind } from './values.js';

const ADDRESS = /^(?:(?<scheme>[a-z]+):\/\/)?(?:\[(?<v6>[^\]]+)\]|(?<name>[^:/]+))(?::(?<port>\d{1,5}))?\/?$/i;

const bareHost = textLike('a host name or an IP address', (name) => /^[\w.:%-]+$/.test(name));

function partsOf(value: unknown): Partial<Record<'scheme' | 'v6' | 'name' | 'port', string>> {
  const parts = typeof value === 'string' ? ADDRESS.exec(value.trim())?.groups : undefined;
  return parts === undefined || Number(parts.port) > 65_535 ? {} : parts;
}

export const host: ValueKind<string, string> = {
  json: bareHost.json,
  parse(value) {
    const { v6, name } = partsOf(value);
    return bareHost.parse(v6 ?? name ?? value);
  },
};

/** A host with a setting `port` beside it. The first of `schemes` is the protocol that is spoken there. */
export function hostBesidePort(...schemes: string[]): ValueKind<string, string> {
  return {
    ...host,
    portIn: (value) => Number(partsOf(value).port) || undefined,
    doubt(value) {
      if (/^[^:]*:[^:]*$/.test(host.parse(value)))
        return 'This is no host. Write a name, or name:port with a port up to 65535.';
      const scheme = partsOf(value).scheme?.toLowerCase();
      if (scheme === undefined || schemes.includes(scheme)) return undefined;
      return `${scheme}:// has no effect. The protocol here is always ${schemes[0]}.`;
    },
  };
}
