/** What many actors, and many series, cost. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import { instrument } from 'actorscope';
import { ActorSystem, type ActorRef } from 'actorscope/runtime';
import { expectCount, type Contender } from './contender.js';
import { Player, telemetry } from './ours.js';

export function heapAfterGc(): number {
  gc!();
  gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Spawns `count` actors, and has each handle one message. */
export async function idleActors(contender: Contender, count: number): Promise<{ bytes: number; ns: number }> {
  let handled = 0;
  const handler = (): void => void handled++;
  const before = heapAfterGc();
  const began = performance.now();
  for (let n = 1; n <= count; n++) {
    contender.tell(contender.spawn(handler), { type: 'Ball' });
    while (n % 1000 === 0 && handled < n) await setImmediate();
  }
  const ns = ((performance.now() - began) * 1e6) / count;
  const bytes = (heapAfterGc() - before) / count;
  await contender.verify(count);
  return { bytes, ns };
}

/** Scrapes `sets` series sets from another process, three times. The pause is the longest that the event loop stood. */
export async function scrapes(sets: number): Promise<{ ns: number; pause: number }> {
  const { metricsUrl } = await telemetry();
  const metrics = { track: { includes: '/user/a*' }, maxSeries: sets };
  const system = instrument(new ActorSystem('bench'), { configFile: false, metrics });
  // One set is their group's.
  for (let n = 1; n < sets; n++) {
    const ref = system.spawn(() => new Player((message, sender) => (sender as ActorRef).tell(message)), {
      name: `a${n}`,
    });
    for (const type of ['One', 'Two', 'Three']) await ref.ask({ type });
  }

  const scraper = fork(new URL('scraper.js', import.meta.url), [metricsUrl!]);
  await once(scraper, 'message');
  // Or the first scrape would pay for collecting what the set-up above has left.
  heapAfterGc();
  let pause = 0;
  const times: number[] = [];
  for (let round = 0; round < 3; round++) {
    let processed: unknown;
    scraper.once('message', (total) => (processed = total)).send('scrape');
    const began = performance.now();
    for (let last = began; processed === undefined; last = performance.now()) {
      await setImmediate();
      pause = Math.max(pause, performance.now() - last);
    }
    times.push(performance.now() - began);
    expectCount('Messages in the scrape', processed as number, (sets - 1) * 3);
  }
  scraper.disconnect();
  return { ns: (times.sort((a, b) => a - b)[1]! * 1e6) / sets, pause };
}
