import { once } from 'node:events';
import { get } from 'node:http';
import { performance } from 'node:perf_hooks';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, it, vi } from 'vitest';
import { actor } from '../support/actors.js';
import { started } from '../support/started.js';

it('needs few turns of an overloaded event loop for a scrape', async () => {
  const settings = { metrics: { track: { includes: '/user/*' } } };
  const { system, clock, telemetry } = await started({ sampler: { type: 'never' } }, settings);
  for (let count = 0; count < 1000; count++) system.spawn(actor('Player')).tell('move');
  await clock.advance(0);
  // By this clock each turn takes 30 ms, and a step of the scrape 0.1 ms.
  let [now, turns, scraping] = [performance.now(), 0, true];
  vi.spyOn(performance, 'now').mockImplementation(() => (now += 0.1));
  const turn = () =>
    scraping &&
    ((now += 30), turns++, Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10), setImmediate(turn));
  turn();
  const [response] = await once(get(telemetry.metricsUrl, { headers: { 'accept-encoding': 'gzip' } }), 'response');
  const text = gunzipSync(await buffer(response));
  scraping = false;
  expect(text.length).toBeGreaterThan(8e6);
  expect(turns).toBeLessThan(100);
});
