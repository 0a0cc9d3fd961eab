/** The resolved settings, for people to read. */
import { showOrigin, showProblem } from './error.js';
import type { Loaded } from './load.js';
import { readingsOf } from './patterns/spellings.js';
import { problemWith } from './patterns/written.js';
import { showKey, type SchemaNode } from './schema/nodes.js';
import { valueText } from './schema/reference.js';
import { root, type Settings } from './schema/schema.js';

const MASK = '***';

function maskedUrl(url: string | null): string | null {
  if (url === null) return null;
  const parsed = new URL(url);
  if (parsed.username === '' && parsed.password === '' && parsed.search === '') return url;
  const login = parsed.username + parsed.password === '' ? '' : `${MASK}@`;
  return `${parsed.protocol}//${login}${parsed.host}${parsed.pathname}${parsed.search === '' ? '' : `?${MASK}`}`;
}

/** An object that was given in code may hold secrets, or itself. */
function classNames(items: readonly (string | object)[] | undefined): string[] | undefined {
  return items?.map((item) => (typeof item === 'string' ? item : (item.constructor?.name ?? 'Object')));
}

/** A copy of the settings that hides the console's token, the values of headers, and the logins and queries of URLs. */
export function masked(settings: Settings): Settings {
  const { endpoint, headers, traces, metrics } = settings.otlp;
  const otlp = {
    ...settings.otlp,
    endpoint: maskedUrl(endpoint),
    headers: Object.fromEntries(Object.keys(headers).map((name) => [name, MASK])),
    traces: { ...traces, url: maskedUrl(traces.url) },
    metrics: { ...metrics, url: maskedUrl(metrics.url) },
  };
  const { token, jaegerUrl } = settings.console;
  const lists = ['instrumentations', 'spanProcessors', 'spanExporters', 'metricReaders'] as const;
  const named = Object.fromEntries(lists.map((key) => [key, classNames(settings[key])]));
  return {
    ...settings,
    ...named,
    otlp,
    console: { ...settings.console, token: token && MASK, jaegerUrl: maskedUrl(jaegerUrl) },
  };
}

export interface SettingRow {
  /** The first part of the setting's key, in camelCase. */
  readonly section: string;
  readonly key: string;
  readonly value: string;
  readonly source: string;
}

/** Each setting that has a value, as HOCON writes it, with secrets masked. */
export function settingRows(loaded: Loaded): SettingRow[] {
  const rows = (node: SchemaNode, value: unknown, path: string[]): SettingRow[] => {
    if (value === undefined) return [];
    if (node.type === 'setting') {
      const source = showOrigin(loaded.originOf(...path));
      return [{ section: path[0]!, key: showKey(root, path), value: valueText(value), source }];
    }
    return Object.entries(value as object).flatMap(([key, child]) =>
      rows(node.type === 'table' ? node.entry : node.children.get(key)!, child, [...path, key]),
    );
  };
  return rows(root, masked(loaded.settings), []);
}

/** One line for each setting, with its source unless that is the default. Then the patterns in other spellings. */
export function listing(loaded: Loaded): string {
  const lines = settingRows(loaded).map(
    ({ key, value, source }) => `${key} = ${value}${source === 'defaults' ? '' : `  # ${source}`}`,
  );
  const readings = loaded.patterns.flatMap((written) => {
    const others = readingsOf(written.pattern, written.target);
    if (others.join() === written.pattern.replace(/^glob:/, '')) return [];
    const message = `${JSON.stringify(written.pattern)} is read as ${others.map((it) => JSON.stringify(it)).join(', ')}`;
    return `# ${showProblem(problemWith(written, message))}`;
  });
  return [`# ${loaded.file ?? 'No settings file.'}`, ...lines, ...readings].join('\n');
}
