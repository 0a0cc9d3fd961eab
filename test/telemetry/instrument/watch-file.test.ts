import { renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { explain, uninstrument } from 'actorscope';
import { expect, it } from 'vitest';
import { actor, observedSystem } from '../../support/actors.js';
import { eventually, folderWith } from '../../support/processes.js';

const WATCHED = 'watch-file = on\n';
const TRACKED = `${WATCHED}actors."/user/a".metrics.track = on\n`;

it("follows a ConfigMap's swap, keeps the options and totals, and lets a bad file change nothing", async () => {
  const folder = folderWith({ 'v1/a.conf': WATCHED, 'v2/a.conf': `${TRACKED}sampler.type = always` });
  const configFile = join(folder, 'a.conf');
  symlinkSync('v1', join(folder, '..data'));
  symlinkSync('..data/a.conf', configFile);
  const { system, clock, metric, messages } = observedSystem({ configFile, thresholds: { mailboxSize: 7 } });
  const ref = system.spawn(actor('Worker'), { name: 'a' });
  const tracked = async () => (ref.tell(1), await clock.advance(), metric('actor_running', { actor_path: '/user/a' }));
  const said = (text) => eventually(() => expect(messages().at(-1)).toMatch(text));
  expect(await tracked()).toBeUndefined();

  symlinkSync('v2', join(folder, '..new'));
  renameSync(join(folder, '..new'), join(folder, '..data'));
  await said(/"app" now has the settings in .*next start: sampler$/);
  expect([await tracked(), metric('actor_messages_processed_total')]).toEqual([1, 2]);
  expect(explain(system, '/user/a').decisions).toContainEqual(expect.objectContaining({ value: 7, source: 'options' }));

  writeFileSync(configFile, `${WATCHED}metrics.trak = on`);
  await said(/the settings stay as they are.*metrics\.trak/s);
  writeFileSync(configFile, '# nothing\n\n');
  await said(/empty or cannot be read/);
  expect(await tracked()).toBe(1);

  writeFileSync(join(folder, 'v2/a.conf'), WATCHED);
  await said(/now has the settings/);
  expect(await tracked()).toBe(0);
}, 60_000);

it('leaves a system alone that has not asked, or is no longer instrumented', async () => {
  const folder = folderWith({ 'a.conf': WATCHED });
  const { system, metric, messages } = observedSystem({ configFile: join(folder, 'a.conf') });
  system.spawn(actor('Worker'), { name: 'a' });
  uninstrument(system);
  writeFileSync(join(folder, 'a.conf'), TRACKED);
  await sleep(2500);
  expect([metric('actor_running'), messages()]).toEqual([undefined, []]);
});

it('says so if there is no file', () => {
  expect(observedSystem({ watchFile: true }).messages()).toEqual([
    expect.stringContaining('there is no settings file'),
  ]);
});
