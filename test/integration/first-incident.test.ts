/** Follows docs/first-incident.md. With SCREENSHOTS set to a folder, it also takes the page's pictures. */
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { browserPage } from '../support/browser.js';
import { codeBlocks } from '../support/docs.js';
import { folderWith, ROOT, startScript } from '../support/processes.js';

const PAGE = ['docs/first-incident.md'];
const soon = (check) => vi.waitFor(check, { timeout: 90_000, interval: 500 });

it('leads from a slow request to its cause', async () => {
  const [printed, scraped] = codeBlocks('text', PAGE).map(({ code }) => code.trim().split('\n'));
  const folder = folderWith({ 'shop.mjs': codeBlocks('js', PAGE)[0].code });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const shop = startScript(join(folder, 'shop.mjs'), [], {
    cwd: folder,
    env: { ACTORSCOPE_PROMETHEUS__PORT: '0', ACTORSCOPE_CONSOLE__PORT: '0', ACTORSCOPE_THRESHOLDS__EVENT_LOOP: 'off' },
  });
  const page = await browserPage(await shop.printed(/Console: (\S+)\n/));
  const line = JSON.parse(await shop.printed(/(\{.*WINTER"\})\n/));
  expect(Object.keys(line)).toEqual(Object.keys(JSON.parse(printed[2])));

  const shows = (text) => soon(async () => expect(await page.locator('main').innerText()).toMatch(text));
  const click = (name) => page.getByRole('link', { name, exact: true }).first().click();
  const shoot = async (name) => {
    if (!process.env.SCREENSHOTS) return;
    const { y, height } = await page.locator('main > :visible').last().boundingBox();
    const clip = { x: 0, y: 0, width: page.viewportSize().width, height: y + height + 24 };
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/first-incident-${name}.png`, clip, fullPage: true });
  };

  await shows(/A message type is slow\. ApplyCoupon took 1\.\d+ s on average in \/user\/Prices/);
  await shows(/Over the last [3-9]\d s/);
  await shoot('overview');
  await click('Trace');
  await shows(/receive Prices\.ApplyCoupon[^]*SELECT coupons/);
  await page.getByText('Prices.ApplyCoupon').last().click();
  await shows(/looking up the coupon WINTER/);
  await shoot('culprit');

  await click('Traces');
  await click('Kept');
  await shows(/kept: slow/);
  await page.locator('tbody tr a').first().click();
  await shows(/Kept for\s+slow[^]*receive Prices\.GetPrice\s+[\d.]+ m?s/);
  await shoot('victim');

  await click('Traces');
  await page.getByRole('searchbox').fill(line.trace_token);
  await soon(async () => expect(await page.locator('tbody tr').count()).toBe(1));

  const metrics = await (await fetch(await shop.printed(/Metrics: (\S+)\n/))).text();
  for (const sample of scraped) expect(metrics).toContain(sample.slice(0, sample.lastIndexOf(' ')));
});
