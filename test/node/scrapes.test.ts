import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { metrics } from '@opentelemetry/api';
import { describe, expect, it, vi } from 'vitest';
import { fileWith } from '../support/settings.js';
import { freePort, listening } from '../support/processes.js';
import { started } from '../support/started.js';

it.each([
  ['gzip', true],
  ['br, GZIP;q=0.5', true],
  ['gzip;q=0', false],
  ['identity', false],
])('answers accept-encoding: %s with the same text', async (accepted, gzipped) => {
  const { telemetry } = await started();
  const scrape = async (headers) => (await once(get(telemetry.metricsUrl, { headers }), 'response'))[0];
  const response = await scrape({ 'accept-encoding': accepted });
  const body = await buffer(response);
  expect([response.headers['content-encoding'], String(gzipped ? gunzipSync(body) : body)]).toEqual([
    gzipped ? 'gzip' : undefined,
    String(await buffer(await scrape({}))),
  ]);
});

it('puts the same instrument of two libraries under one head, and leaves out what would clash', async () => {
  const { telemetry, messages } = await started();
  for (const library of ['pg', 'redis'])
    metrics.getMeter(library).createCounter('db.calls', { description: library }).add(1);
  metrics.getMeter('pg').createCounter('db_calls').add(5);
  metrics.getMeter('other').createGauge('db.calls.total').record(9);
  const text = await (await fetch(telemetry.metricsUrl)).text();
  expect(text.match(/^(# \w+ )?db_calls.*/gm)).toEqual([
    '# HELP db_calls_total pg',
    '# TYPE db_calls_total counter',
    'db_calls_total{otel_scope_name="pg"} 1',
    'db_calls_total{otel_scope_name="redis"} 1',
  ]);
  expect(messages()).toEqual(Array(2).fill(expect.stringContaining('db_calls_total is left out')));
});

describe.each([['otlp'], ['none']])('with OTEL_METRICS_EXPORTER=%s', (exporter) => {
  async function statuses(options) {
    vi.stubEnv('OTEL_METRICS_EXPORTER', exporter);
    const port = await freePort();
    const { telemetry } = await started({
      readiness: { minSystems: 0 },
      ...options,
      prometheus: { port, ...options?.prometheus },
    });
    const statusOf = (path) =>
      fetch(`http://127.0.0.1:${port}/${path}`).then(
        ({ status }) => status,
        () => 'closed',
      );
    return [telemetry.metricsUrl, ...(await Promise.all(['live', 'ready', 'metrics'].map(statusOf)))];
  }

  it('keeps the probes, and serves no metrics', async () => {
    expect(await statuses()).toEqual([undefined, 200, 200, 404]);
  });

  it('closes the port if code or the file turns it off', async () => {
    const options =
      exporter === 'otlp'
        ? { prometheus: { enabled: false } }
        : { configFile: fileWith('a.conf', 'prometheus.enabled = off') };
    expect(await statuses(options)).toEqual([undefined, 'closed', 'closed', 'closed']);
  });

  it('starts, with a warning, if the port is taken', async () => {
    vi.stubEnv('OTEL_METRICS_EXPORTER', exporter);
    const { messages } = await started({ prometheus: { port: await listening(createServer()) } });
    expect(messages()).toEqual([expect.stringContaining('so there is no /ready or /live')]);
  });
});
