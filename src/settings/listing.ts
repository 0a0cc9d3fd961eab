/** The resolved settings, for people to read. */
import { showOrigin } from './error.js';
import type { Loaded } from './load.js';
import { showKey, type SchemaNode } from './nodes.js';
import { valueText } from './reference.js';
import { root, type Settings } from './schema.js';

const MASK = '***';

function maskedUrl(url: string | null): string | null {
  if (url === null) return null;
  const parsed = new URL(url);
  if (parsed.username === '' && parsed.password === '' && parsed.search === '') return url;
  const login = parsed.username + parsed.password === '' ? '' : `${MASK}@`;
  return `${parsed.protocol}//${login}${parsed.host}${parsed.pathname}${parsed.search === '' ? '' : `?${MASK}`}`;
}

/** Without the values of headers, and the logins and queries of URLs. */
export function masked(settings: Settings): Settings {
  const { endpoint, headers, traces, metrics } = settings.otlp;
  const otlp = {
    ...settings.otlp,
    endpoint: maskedUrl(endpoint),
    headers: Object.fromEntries(Object.keys(headers).map((name) => [name, MASK])),
    traces: { ...traces, url: maskedUrl(traces.url) },
    metrics: { ...metrics, url: maskedUrl(metrics.url) },
  };
  return { ...settings, otlp };
}

/** One line of HOCON for each setting, with its source unless that is the default. */
export function listing(loaded: Loaded): string {
  const lines = (node: SchemaNode, value: unknown, path: string[]): string[] => {
    if (value === undefined) return [];
    if (node.type === 'setting') {
      const origin = loaded.originOf(...path);
      return [
        `${showKey(root, path)} = ${valueText(value)}${origin.source === 'defaults' ? '' : `  # ${showOrigin(origin)}`}`,
      ];
    }
    return Object.entries(value as object).flatMap(([key, child]) =>
      lines(node.type === 'table' ? node.entry : node.children.get(key)!, child, [...path, key]),
    );
  };
  return [`# ${loaded.file ?? 'No settings file.'}`, ...lines(root, masked(loaded.settings), [])].join('\n');
}
