import { expect, it, onTestFinished } from 'vitest';
import { browserPage } from '../../support/browser.js';
import { queriesWithoutData } from '../../support/dashboards.js';
import { ancestry, otlpReceiver } from '../../support/otlp-receiver.js';
import { eventually, folderWith, jsonLines, runScript } from '../../support/processes.js';
import { installed, prometheusScraping } from '../../support/servers.js';
import { readFileSync } from 'node:fs';

it('runs the shop on three nodes, with one trace for a request, and has each command', async () => {
  installed('nats-server', 'nats-server');
  const receiver = await otlpReceiver();
  const folder = folderWith();
  const env = {
    CLUSTER_FOLDER: folder,
    ACTORSCOPE_OTLP__ENDPOINT: receiver.url,
    ACTORSCOPE_SAMPLER__TYPE: 'always',
    BASKET_EXPIRY_MS: '600000',
  };
  const command = async (words) => {
    const { status, stdout, stderr } = await runScript('examples/cluster/main.ts', words.split(' '), {
      env,
      timeout: 120_000,
    });
    return status === 0 ? stdout : `failed: ${stderr}`;
  };
  onTestFinished(() => command('stop'));
  const started = await command('start 3');
  const urls = (label) => [...started.matchAll(new RegExp(`${label}: +(\\S+)`, 'g'))].map(([, url]) => url);
  expect(started.match(/Sees: +node-1 up \(leader\).*node-2 up.*node-3 up/g)).toHaveLength(3);

  const query = await prometheusScraping(...urls('Metrics'));
  const call = (method, path) => fetch(urls('Shop')[0].replace('products', path), { method });
  const tokens = [];
  for (let n = 0; n < 12; n++)
    tokens.push((await call('POST', `baskets/c${n}/items/kettle`)).headers.get('x-trace-token'));
  const far = await eventually(() => {
    const basket = receiver.spans.find(
      ({ name, attributes }) => name === 'actor.receive: Basket.AddItem' && attributes['shop.node'] === 'node-2',
    );
    const products = receiver.spans.find(
      ({ name, traceId }) => name === 'actor.receive: Products.Reserve' && traceId === basket.traceId,
    );
    expect(ancestry(receiver.spans, products)).toEqual([
      'POST /api/baskets/:customer/items/:product',
      'actor.ask: baskets.AddItem',
      'actor.receive: Basket.AddItem',
      'actor.ask: products.Reserve',
      'actor.receive: Products.Reserve',
    ]);
    return basket;
  });
  const lines = [1, 2, 3].flatMap((n) => jsonLines(readFileSync(`${folder}/node-${n}.log`, 'utf8')));
  const customer = `c${tokens.indexOf(far.traceId)}`;
  expect(lines.filter(({ trace_token: token }) => token === far.traceId)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ node: 'node-1', msg: 'AddItem requested', customer }),
      expect.objectContaining({ node: 'node-2', msg: 'item added', customer }),
    ]),
  );
  await eventually(async () => {
    await call('GET', `baskets/${customer}`);
    expect(await queriesWithoutData('cluster', query)).toEqual([]);
  });

  const page = await browserPage(urls('Console')[0]);
  await page.getByText('The nodes that answer agree').waitFor();
  expect([
    await page.getByText('leader', { exact: true }).count(),
    await page.getByText('oldest', { exact: true }).count(),
  ]).toEqual([3, 3]);
  await command('node kill 2');
  await page.getByText('unreachable').first().waitFor();
  await eventually(async () =>
    expect(await (await call('GET', `baskets/${customer}`)).json()).toMatchObject({
      items: [{ productId: 'kettle', amount: 1 }],
    }),
  );

  expect(await command('node start 2')).toMatch(/node-2\n[^]*node-2 up/);
  await command('node down 3');
  await command('node stop 2');
  await eventually(async () =>
    expect(await command('status')).toMatch(/^node-1\n.*\n.*\n.*\n +Sees: +node-1 up \(leader\) \(oldest\)\nThe logs/),
  );
  expect([await command('node stop 7'), await command('start many')]).toEqual([
    'failed: node-7 is not running.\n',
    expect.stringContaining('Usage'),
  ]);
  expect(await command('stop')).toBe('No node is running.\n');
});
