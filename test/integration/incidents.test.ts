/** The shop's staged incidents, each found by its documented query, and in a console that is opened afterwards. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { browserPage } from '../support/browser.js';
import { queriesWithoutData } from '../support/dashboards.js';
import { codeBlocks } from '../support/docs.js';
import { prometheusScraping } from '../support/servers.js';
import { startShop } from '../support/shop.js';
import { started } from '../support/started.js';

const soon = (check) => vi.waitFor(check, { timeout: 150_000, interval: 500 });

it('names each culprit in Prometheus and in the console', { timeout: 280_000 }, async () => {
  const { call, metricsUrl, consoleUrl } = await startShop(['--trouble'], {
    OTEL_RESOURCE_ATTRIBUTES: 'service.version=1.4.2',
  });
  // The shop leaves out the requests that it makes, so this process is the one that has those.
  const { telemetry } = await started();
  const query = await prometheusScraping(metricsUrl, telemetry.metricsUrl);
  const queries = codeBlocks('promql', ['docs/incidents.md'])[0].code.split('\n\n');
  // The console needs six readings to tell a leak.
  await sleep(60_000);
  await soon(async () => {
    await call('POST', '/api/baskets/empty/checkout');
    const [hot, slow, slowTypes, failingTypes, blocker, leak, routes, givenUp, young, versions] = await Promise.all(
      queries.map(query),
    );
    const types = (samples) =>
      samples.filter((it) => it.actor_class === 'Catalogue').map((it) => it.actor_message_type);
    expect([hot[0].actor_path, slow[0].actor_path]).toEqual([
      '/user/customers/customer-77',
      '/user/customers/customer-4711',
    ]);
    expect([types(slowTypes), types(failingTypes), blocker[0].actor_class]).toEqual([
      ['Search'],
      ['Export'],
      'Bestsellers',
    ]);
    expect([young.length > 0, versions.map((it) => it.service_version)]).toEqual([
      true,
      expect.arrayContaining(['1.4.2']),
    ]);
    expect(leak[0].value).toBeGreaterThan(1e6);
    expect(routes.map((it) => it.http_route)).toEqual(['/api/baskets/:customer/checkout']);
    expect(givenUp.map((it) => it.actor_class)).toContain('RateFeed');
    expect(await query('actor_event_loop_blocked_seconds_total{actor_class=~"Customer|Catalogue|Mailer"} > 2')).toEqual(
      [],
    );
    expect(await queriesWithoutData('process', query)).toEqual([]);
  });

  const page = await browserPage(`${consoleUrl}#/overview?findings=all&earlier=all&chart=hour`);
  const shows = (text, within = page.locator('main')) =>
    soon(async () => expect(await within.innerText()).toMatch(text));
  const shoot = (name) =>
    process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
  for (const finding of [
    /An actor is hot\. \/user\/customers\/customer-77 handled/,
    /An actor is slow\. \/user\/customers\/customer-4711 spent/,
    /A message type is slow\. Search took/,
    /A message type fails\. .* of the type Export failed/,
    /The event loop was blocked\. \/user\/bestsellers blocked the event loop for \d+ ms on Rebuild/,
    /The heap keeps growing\./,
    /An actor was stopped after a failure\. \/user\/rates/,
  ])
    await shows(finding);
  expect(await page.locator('.chart canvas').count()).toBe(6);
  await shoot('overview');
  const finding = (text) => page.getByRole('listitem').filter({ hasText: text }).first();
  await finding('/user/bestsellers blocked').getByRole('link', { name: 'Trace' }).click();
  await shows(/receive Bestsellers\.Rebuild/);
  await page.goBack();
  await finding('A message type is slow. Search').getByRole('link', { name: 'Trace' }).click();
  await shows(/receive Catalogue\.Search/);

  await page.goto(`${consoleUrl}#/actors`);
  await shows(/^\/user\/customers\/customer-77 outlier/, page.locator('tbody tr').first());
  await shoot('ranking');
  await page.getByRole('link', { name: 'Mailbox', exact: true }).click();
  await shows(/^\/user\/mailer/, page.locator('tbody tr').first());
  await page.goto(`${consoleUrl}#/actors?path=/user/catalogue`);
  await shows(/Export\s+(\d+)\s.*\s\1\s/);
  await shoot('types');
  await page.goto(`${consoleUrl}#/traces?q=/baskets/empty`);
  await shows(/POST \/api\/baskets\/:customer\/checkout \/api\/baskets\/empty\/checkout failed/);
  await shoot('traces');
});
