/** Where and how one signal is sent: the settings, and those of OpenTelemetry's variables that have no setting. */
import { readFileSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { warn } from '../../diagnostics/faults.js';
import type { Settings } from '../../settings/schema/schema.js';
import { pairsIn } from '../../settings/sources/otel-pairs.js';
import { variableText } from '../../settings/sources/text.js';

type Signal = 'traces' | 'metrics';

export interface OtlpTarget {
  readonly url: URL;
  readonly json: boolean;
  readonly gzipped: boolean;
  readonly headers: Record<string, string>;
  readonly timeout: number;
  readonly tls: Partial<Record<'ca' | 'cert' | 'key', Buffer>>;
}

/** Reads the general variable and the signal's own. The signal's own comes last in the result, so that it wins. */
function variables(signal: Signal, name: string): [variable: string, value: string][] {
  return [`OTEL_EXPORTER_OTLP_${name}`, `OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_${name}`]
    .map((variable): [string, string] => [variable, variableText(process.env[variable])?.trim() ?? ''])
    .filter(([, value]) => value !== '');
}

function pem(signal: Signal, name: string): Buffer | undefined {
  const [variable, path] = variables(signal, name).at(-1) ?? [];
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (cause) {
    throw new Error(`The file in ${variable} cannot be read: ${(cause as Error).message}`, { cause });
  }
}

/** A plain endpoint may redirect to HTTPS. It may also never do so, so a file that cannot be read does not stop the start. */
function authorityForRedirects(signal: Signal): Buffer | undefined {
  try {
    return pem(signal, 'CERTIFICATE');
  } catch {
    return undefined;
  }
}

function headersIn([variable, text]: [string, string]): [string, string][] {
  // The warning leaves out the item and the error, either of which may show a secret.
  const badItem = (): void =>
    warn(`an item of ${variable} is ignored, as it cannot be an HTTP header. Write name=value`);
  return pairsIn(text, badItem).filter(([name, value]) => {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
      return value !== '';
    } catch {
      badItem();
      return false;
    }
  });
}

function isGzipped(signal: Signal): boolean {
  const [variable, name = 'none'] = variables(signal, 'COMPRESSION').at(-1) ?? [];
  if (!/^(gzip|none)$/i.test(name)) warn(`${variable} is ignored. Expected gzip or none, not "${name}"`);
  return name.toLowerCase() === 'gzip';
}

/** Undefined if the signal is not sent. */
export function otlpTarget(otlp: Settings['otlp'], signal: Signal): OtlpTarget | undefined {
  const address = otlp[signal].url ?? otlp.endpoint;
  if (!otlp[signal].enabled || address === null) return undefined;
  const url = new URL(address);
  // People often give the whole URL for spans as the endpoint, so a trailing /v1/traces is removed first.
  if (otlp[signal].url === null) url.pathname = `${url.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/${signal}`;

  const json = (otlp[signal].protocol ?? otlp.protocol) === 'http/json';
  const gzipped = isGzipped(signal);
  const headers = {
    'user-agent': 'actorscope',
    ...Object.fromEntries(variables(signal, 'HEADERS').flatMap(headersIn)),
    ...(otlp.headers as Record<string, string>),
    'content-type': json ? 'application/json' : 'application/x-protobuf',
    ...(gzipped && { 'content-encoding': 'gzip' }),
  };
  const tls =
    url.protocol === 'https:'
      ? { ca: pem(signal, 'CERTIFICATE'), cert: pem(signal, 'CLIENT_CERTIFICATE'), key: pem(signal, 'CLIENT_KEY') }
      : { ca: authorityForRedirects(signal) };
  return { url, json, gzipped, headers, timeout: otlp[signal].timeout ?? otlp.timeout, tls };
}
