/** OpenTelemetry's own SDK with its HTTP instrumentation. It is installed under `build/`, as it is large and has its own API. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const FOLDER = fileURLToPath(new URL('../sdk-node/', import.meta.url));
const PACKAGES = ['sdk-node@0.223', 'instrumentation-http@0.223', 'api@1.9'].map((name) => `@opentelemetry/${name}`);

export function installSdkNode(): void {
  if (existsSync(`${FOLDER}node_modules/@opentelemetry/sdk-node`)) return;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${FOLDER}package.json`, '{}');
  execFileSync('npm', ['install', '--ignore-scripts', ...PACKAGES], { cwd: FOLDER, stdio: 'ignore' });
}

/** Returns the URL of its metrics. It samples about as few requests as we do, which is far cheaper than its default. */
export function startSdkNode(port: number): string {
  Object.assign(process.env, {
    OTEL_TRACES_SAMPLER: 'parentbased_traceidratio',
    OTEL_TRACES_SAMPLER_ARG: '0.001',
    OTEL_EXPORTER_OTLP_ENDPOINT: process.env.BENCH_COLLECTOR,
    OTEL_LOGS_EXPORTER: 'none',
    OTEL_NODE_RESOURCE_DETECTORS: 'none',
    OTEL_METRICS_EXPORTER: 'prometheus',
    OTEL_EXPORTER_PROMETHEUS_HOST: '127.0.0.1',
    OTEL_EXPORTER_PROMETHEUS_PORT: String(port),
  });
  const require = createRequire(FOLDER);
  const { NodeSDK } = require('@opentelemetry/sdk-node') as { NodeSDK: new (options: object) => { start(): void } };
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http') as {
    HttpInstrumentation: new () => object;
  };
  new NodeSDK({ instrumentations: [new HttpInstrumentation()] }).start();
  // The instrumentation patches a module when it is required.
  require('node:http');
  return `http://127.0.0.1:${port}/metrics`;
}
