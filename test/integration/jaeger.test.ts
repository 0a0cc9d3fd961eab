import { ZipkinExporter } from '@opentelemetry/exporter-zipkin';
import { instrument } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { memoryStore } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import { createServer } from 'node:http';
import pino from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { shop } from '../../examples/shop/api.js';
import { browserPage } from '../support/browser.js';
import { jaeger } from '../support/jaeger.js';
import { eventually, listening } from '../support/processes.js';

/** Each span's name, indented under its parent. */
function treeOf(spans, parent, indent = '') {
  const parentOf = ({ references }) => references.find(({ refType }) => refType === 'CHILD_OF')?.spanID;
  return spans
    .filter((span) => parentOf(span) === parent)
    .sort((one, other) => one.startTime - other.startTime)
    .flatMap((span) => [indent + span.operationName, ...treeOf(spans, span.spanID, `${indent}  `)]);
}

it("has the shop's trace in Jaeger, with the right parents and no warning", async () => {
  const { url, zipkinUrl } = await jaeger();
  const telemetry = await startTelemetry({
    serviceName: 'shop',
    configFile: false,
    sampler: { type: 'always' },
    prometheus: { enabled: false },
    http: { client: { enabled: false }, server: { spanName: 'route' } },
    spanExporters: [new ZipkinExporter({ url: zipkinUrl })],
  });
  const system = instrument(new ActorSystem('shop', { stopTimeout: 2000 }), { logger: pino({ level: 'silent' }) });
  onTestFinished(() => system.terminate().then(() => telemetry.shutdown()));
  const origin = `http://127.0.0.1:${await listening(createServer(await shop(system, memoryStore())))}`;
  const response = await fetch(`${origin}/api/baskets/ann/items/kettle`, { method: 'POST' });
  const traceId = response.headers.get('x-trace-token');

  const trace = await eventually(async () => {
    await telemetry.flush();
    const { data, errors } = await (await fetch(`${url}/api/traces/${traceId}`)).json();
    expect(errors).toBeNull();
    expect(treeOf(data[0].spans)).toEqual([
      'POST /api/baskets/:customer/items/:product',
      '  actor.ask: Baskets.AddItem',
      '    actor.receive: Baskets.AddItem',
      '      actor.start: Basket',
      '      actor.receive: Basket.AddItem',
      '        actor.ask: Products.Reserve',
      '          actor.receive: Products.Reserve',
    ]);
    return data[0];
  });
  expect([trace, ...trace.spans].flatMap(({ warnings }) => warnings ?? [])).toEqual([]);

  // Jaeger's page wants a font of icons from the internet.
  const viewport = { width: 1500, height: 630 };
  const page = await browserPage(`${url}/trace/${traceId}`, { viewport, foreign: /\.(woff|ttf)$/ });
  await page.addStyleTag({ content: '.anticon { visibility: hidden }' });
  await page.getByText('actor.receive: Basket.AddItem').first().click();
  await page.getByText('actor.path').first().waitFor();
  // `JAEGER_PICTURE=docs/jaeger.png` renews the picture in the docs.
  if (process.env.JAEGER_PICTURE !== undefined) await page.screenshot({ path: process.env.JAEGER_PICTURE });
});
