import { expect } from 'vitest';
import { PROGRAMS } from './conda-programs.js';
import { eventually, freePort, start } from './processes.js';

/** Its other listeners would take fixed ports on every interface. */
const UNUSED = [
  'admin.http.host-port',
  'collector.http-server.host-port',
  'http-server.host-port',
  'processor.jaeger-binary.server-host-port',
  'processor.jaeger-compact.server-host-port',
  'processor.zipkin-compact.server-host-port',
  'query.grpc-server.host-port',
];

/** A real Jaeger, until the test ends. conda-forge's is version 1, which has no OTLP and takes Zipkin's format. */
export async function jaeger() {
  const ports = new Set();
  while (ports.size < 3) ports.add(await freePort());
  const [collector, zipkin, query] = [...ports].map((port) => `127.0.0.1:${port}`);
  const flags = [
    ...UNUSED.map((name) => `--${name}=127.0.0.1:0`),
    `--collector.grpc-server.host-port=${collector}`,
    `--collector.zipkin.host-port=${zipkin}`,
    `--query.http-server.host-port=${query}`,
  ];
  const server = start(PROGRAMS.jaeger(), flags, {
    // It would trace itself, and send that to a fixed port.
    env: { JAEGER_DISABLED: 'true' },
  });
  await eventually(() => expect(server.output.stderr).toContain('"status":"ready"'));
  return { url: `http://${query}`, zipkinUrl: `http://${zipkin}/api/v2/spans` };
}
