import { span } from 'actorscope';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { otlpReceiver } from '../support/otlp-receiver.js';
import { folderWith, run } from '../support/processes.js';
import { installed } from '../support/servers.js';
import { started } from '../support/started.js';

it('exports over TLS only to a collector that it trusts, with a client certificate', async () => {
  const cwd = folderWith();
  const request =
    'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  await run(installed('openssl', 'openssl'), request.split(' '), { cwd });
  const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name)));
  const receiver = await otlpReceiver((handler) => createServer({ key, cert, ca: cert, requestCert: true }, handler));
  async function sent() {
    const { telemetry, metric } = await started({ otlp: { endpoint: receiver.url.replace('http', 'https') } });
    span('secret', () => {});
    await telemetry.shutdown();
    return [receiver.spans.length, metric('actorscope_spans_dropped_total')];
  }

  vi.stubEnv('OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE', join(cwd, 'cert')).stubEnv(
    'OTEL_EXPORTER_OTLP_CLIENT_KEY',
    join(cwd, 'key'),
  );
  expect(await sent()).toEqual([0, 1]);
  vi.stubEnv('OTEL_EXPORTER_OTLP_TRACES_CERTIFICATE', join(cwd, 'cert'));
  expect(await sent()).toEqual([1, undefined]);
  vi.stubEnv('OTEL_EXPORTER_OTLP_CLIENT_KEY', join(cwd, 'gone'));
  await expect(sent()).rejects.toThrow('The file in OTEL_EXPORTER_OTLP_CLIENT_KEY cannot be read');
});
