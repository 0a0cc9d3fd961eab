/**
 * The span of a told message outlasts its parent. Jaeger 1 takes that for a skew between two clocks, and puts a warning on
 * the span, unless both spans name the same IP address. OpenTelemetry's Zipkin exporter has no option for an address.
 */
import { networkInterfaces } from 'node:os';

interface ZipkinExporter {
  _urlStr?: unknown;
  _send?: (spans: { localEndpoint?: { ipv4?: string } }[], ...rest: unknown[]) => unknown;
}

function ownAddress(): string {
  try {
    const all = Object.values(networkInterfaces()).flat();
    return all.find((it) => it?.family === 'IPv4' && !it.internal)?.address ?? '127.0.0.1';
  } catch {
    // Some sandboxes refuse to list the interfaces.
    return '127.0.0.1';
  }
}

/** Does nothing to any other exporter. */
export function addAddressIfZipkin(exporter: object): void {
  const zipkin = exporter as ZipkinExporter;
  const send = zipkin._send;
  if (typeof send !== 'function' || typeof zipkin._urlStr !== 'string') return;
  const ipv4 = ownAddress();
  zipkin._send = (spans, ...rest) => {
    for (const { localEndpoint } of spans) if (localEndpoint !== undefined) localEndpoint.ipv4 ??= ipv4;
    return send.call(zipkin, spans, ...rest);
  };
}
