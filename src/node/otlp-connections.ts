import { readFileSync } from 'node:fs';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { Settings } from '../settings/schema.js';

type Signal = 'traces' | 'metrics';

export interface OtlpOptions {
  url: string;
  headers: Record<string, string>;
  timeoutMillis: number;
  httpAgentOptions: () => HttpAgent;
}

export function otlpUrl(otlp: Settings['otlp'], signal: Signal): string | undefined {
  const { enabled, url } = otlp[signal];
  if (!enabled || url !== null || otlp.endpoint === null) return enabled ? (url ?? undefined) : undefined;
  const whole = new URL(otlp.endpoint);
  // People often give the whole URL for spans as the endpoint.
  whole.pathname = `${whole.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/${signal}`;
  return whole.href;
}

function pem(signal: Signal, name: string): Buffer | undefined {
  const variable = [`OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_${name}`, `OTEL_EXPORTER_OTLP_${name}`].find(
    (it) => process.env[it],
  );
  try {
    return variable === undefined ? undefined : readFileSync(process.env[variable]!);
  } catch (cause) {
    throw new Error(`The file in ${variable} cannot be read: ${(cause as Error).message}`, { cause });
  }
}

/**
 * The sockets of one exporter. OpenTelemetry's own timeout counts only silence, and nothing cancels its requests, so a
 * collector could hold an export, and the process, for ever.
 */
export class OtlpConnections {
  readonly options: OtlpOptions;
  readonly #agent: HttpAgent;

  constructor({ headers, timeout }: Settings['otlp'], signal: Signal, url: string) {
    // With an agent of ours, the exporter no longer reads these variables.
    const tls = (): object => ({
      ca: pem(signal, 'CERTIFICATE'),
      cert: pem(signal, 'CLIENT_CERTIFICATE'),
      key: pem(signal, 'CLIENT_KEY'),
    });
    this.#agent =
      new URL(url).protocol === 'https:'
        ? new HttpsAgent({ keepAlive: true, ...tls() })
        : new HttpAgent({ keepAlive: true });
    this.options = {
      url,
      headers: headers as Record<string, string>,
      timeoutMillis: timeout,
      httpAgentOptions: () => this.#agent,
    };
  }

  /** Fails the requests in progress, with an error that is not retried. */
  abort(reason: string): void {
    for (const socket of Object.values(this.#agent.sockets).flat()) socket?.destroy(new Error(reason));
  }

  close(): void {
    const reason = 'Telemetry has shut down.';
    this.abort(reason);
    this.#agent.destroy();
    Object.assign(this.#agent, {
      createConnection: (_: unknown, done: (error: Error) => void) => done(new Error(reason)),
    });
  }
}
