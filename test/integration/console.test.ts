import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { browserPage } from '../support/browser.js';
import { eventually, startScript } from '../support/processes.js';
import { started } from '../support/started.js';
import { twoWorkers } from '../support/workers.js';

const HTML = '<img src=x onerror="document.title=1">';

it('shows the shop in every view, and says when it has gone', async () => {
  const shop = startScript('test/console/planted-shop.ts', [], {
    env: { BASKET_EXPIRY_MS: '500', ACTORSCOPE_METRICS__TRACK__INCLUDES: '/user/nobody' },
  });
  const [url, origin] = (await shop.printed(/(.*)\n/)).split(' ');
  for (const path of ['baskets/ann/items/kettle', 'baskets/bob/checkout', 'deliveries?line=kettle,1'])
    await fetch(`${origin}/api/${path}`, { method: 'POST' });
  const page = await browserPage(url);
  const open = (name) => page.getByRole('navigation', { name: 'Views' }).getByRole('link', { name }).click();
  const shows = (text, within = page.locator('main')) =>
    eventually(async () => expect(await within.innerText()).toMatch(text));

  const firstGroup = page.getByRole('table', { name: 'Groups' }).locator('tbody tr').first();
  await shows(/Over the last (1\d|[6-9]) s/);
  await page.getByRole('button', { name: /Show all/ }).click();
  for (const finding of [
    /A deadlock\. .*\/user\/bank -> \/user\/sales/,
    /A restart loop\. \/user\/rates /,
    /A handler is stuck\. \/user\/archiver has been handling Upload/,
    /A mailbox keeps growing\. .* The fullest is \/user\/mailer/,
    /Refresh was not delivered to \/user\/rates: stopped/,
  ])
    await shows(finding);
  expect(await page.locator('.chart canvas').count()).toBe(4);
  await page.getByRole('button', { name: 'Actors' }).click();
  await shows(/^\/user\/Crowd\/Idle\s+100,000/, firstGroup);
  await page.reload();
  await shows(/^\/user\/Crowd\/Idle/, firstGroup);

  // The slow actor, by keyboard. The two that waited for each other have stopped, and were slower still.
  await page.getByRole('button', { name: 'p99', exact: true }).press('Enter');
  await shows(/(Ledger.*\n|Dead letters\n)\/user\/Snail\s+1\s.*≤ (1|2\.5) s/);
  await page.getByRole('link', { name: '/user/Snail' }).press('Enter');
  await page.getByRole('list', { name: 'Matches' }).getByRole('link').press('Enter');
  await shows(/Its group, \/user\/Snail[^]*Crawl[^]*metrics\.auto-grouping\.includes/);

  await open('Actors');
  await page.getByRole('button', { name: 'Children of /user/crowd' }).press('Space');
  await shows(/member-49\s+Idle\s+99,950 more/);
  await page.getByRole('button', { name: 'Show more' }).click();
  await shows(/99,900 more/);
  await page.locator('.tree').getByRole('link', { name: HTML }).click();
  await shows(`/user/${HTML}`, page.locator('.stack h2').first());
  await page.keyboard.press('/');
  await page.keyboard.type('MEMBER-98765');
  await shows(/1 actor\s+\/user\/crowd\/member-98765/);

  await open('Flow');
  await shows(/\/user\/Baskets\/Basket\s+\/user\/Products\s+Reserve × 1/);
  expect(await page.locator('.flow text').allTextContents()).toEqual(
    expect.arrayContaining(['Requests', '/user/Products', 'Reserve']),
  );

  await open('Traces');
  await page.getByRole('link', { name: 'Failed' }).click();
  await page.getByRole('link', { name: 'POST /api/baskets/:customer/checkout' }).click();
  await shows(/receive Basket\.CheckOut failed[^]*An empty basket cannot be checked out/);
  expect(await page.locator('.waterfall .bar.waited').count()).toBe(2);
  const id = /id=(\w+)/.exec(page.url())[1];
  expect(await page.getByRole('link', { name: 'Open in Jaeger' }).getAttribute('href')).toBe(
    `http://jaeger.example/trace/${id}`,
  );
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'Download JSON' }).click(),
  ]);
  expect(JSON.parse(readFileSync(await download.path(), 'utf8')).data).toMatchObject([{ traceID: id }]);

  await page.goto(`${url}#/traces?q=order-77`);
  await page.getByRole('link', { name: 'markup' }).click();
  await page.getByRole('button', { name: /receive Idle/ }).click();
  await shows(`info ${HTML}`, page.locator('.event'));
  expect([await page.locator('main img').count(), await page.title()]).toEqual([0, 'Traces · shop']);

  await open('Streams');
  await shows(/deliveries[^]*read[^]*parse[^]*inspect slowest[^]*stock/);
  await open('Reminders');
  await shows(/Pending\s+0[^]*baskets\s+1\s+0\s+0/);
  await open('Settings');
  await shows(/Has matched nothing so far[^]*\/user\/nobody\s+metrics\.track\.includes\s+ACTORSCOPE_/i);
  await shows(/otlp\.headers\.authorization\s+"\*\*\*"[^]*thresholds\.processing-time\s+3000\s+options/);

  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const light = await background();
  await page.getByRole('button', { name: 'Dark theme' }).click();
  expect(await background()).not.toBe(light);

  await shop.stop('SIGKILL');
  await shows(/The process has gone/, page.getByRole('alert'));
});

it('asks for its token, and says where there is no data', async () => {
  const token = 'correct-horse-battery';
  const { telemetry } = await started({ console: { enabled: true, port: 0, token } });
  const page = await browserPage(`${telemetry.consoleUrl}#/streams`);
  const enter = (text) =>
    page
      .getByLabel('Token')
      .fill(text)
      .then(() => page.keyboard.press('Enter'));
  await enter('wrong ✗');
  await page.getByText('That token is not the right one.').waitFor();
  await enter(token);
  await page.getByText('No stream has run.').waitFor();
  for (const [view, text] of [
    ['overview', 'No actor is measured.'],
    ['actors', 'This system has no actors.'],
    ['actors?path=/user/none', 'No actor runs at this path.'],
    ['flow', 'No message has been sampled yet.'],
    ['traces', 'The buffer has no such trace.'],
    ['traces?id=0', 'no longer in the buffer'],
    ['cluster', 'No instrumented system is in a cluster.'],
    ['reminders', 'No instrumented system has reminders.'],
    ['elsewhere', 'There is no such view.'],
  ]) {
    await page.goto(`${telemetry.consoleUrl}#/${view}`);
    await page.getByText(text).waitFor();
  }
  expect(page.url()).not.toContain(token);
});

it('stays with one worker, changes to another when asked, and says when that has ended', async () => {
  const { consoleUrl, replace } = await twoWorkers();
  const page = await browserPage(`${consoleUrl}#/actors`);
  const shows = (text) => eventually(async () => expect(await page.locator('body').innerText()).toContain(text));
  await shows('echo-1');
  await page.getByRole('combobox', { name: 'Worker' }).selectOption('2');
  await shows('echo-2');
  await replace(2, 3);
  await shows('This worker has ended.');
  await page.getByRole('link', { name: 'Show the oldest' }).click();
  await page.waitForURL(/worker=1/);
});

it("draws a machine's states and transitions, with their figures", async () => {
  const service = startScript('test/adapters/xstate/orders.ts');
  const page = await browserPage(`${await service.printed(/ (.*)\n/)}#/machines`);
  const diagram = page.getByRole('group', { name: 'States and transitions' });
  await eventually(async () => {
    expect(await diagram.locator('.node', { hasText: /^review/ }).textContent()).toMatch(
      /^review1 herelongest [\d.]+ m?smean –$/,
    );
    expect(await diagram.locator('.edge', { hasText: 'Checkout [filled]' }).textContent()).toMatch(/× [1-9]/);
  });
  expect([await diagram.locator('.frame').count(), await diagram.locator('.frame.parallel').count()]).toEqual([4, 1]);
  await page.getByRole('button', { name: 'Pause' }).click();
  // Each order that is paid goes on into two regions, and is still one on that edge.
  const done = await diagram.locator('.edge', { hasText: /^done×/ }).allTextContents();
  expect(done[0]).toBe(done[1]);
  expect(await page.locator('main').innerText()).toMatch(/basket\s+paying\.card\s+[1-9]/);
});
