import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { installed } from './servers.js';

/**
 * A page in Debian's Chromium. The test fails on a script's error, a breach of the content policy, or a foreign request.
 * Such a request is never sent. `foreign` matches those that are no fault.
 */
export async function browserPage(url, { foreign, ...options } = {}) {
  const args = ['--disable-background-networking', '--disable-component-update', '--disable-sync'];
  const browser = await chromium.launch({ executablePath: installed('chromium', 'chromium'), args });
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 }, ...options });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error));
  page.on('console', (line) => line.text().includes('Content Security Policy') && problems.push(line.text()));
  await page.route(
    ({ origin }) => origin !== new URL(url).origin,
    (route) => (foreign?.test(route.request().url()) || problems.push(route.request().url()), route.abort()),
  );
  onTestFinished(async () => {
    await browser.close();
    expect(problems).toEqual([]);
  });
  await page.goto(url);
  return page;
}
