import { span } from 'actorscope';
import { memoryJournal, startPersistence } from 'actorscope/persistence';
import { expect, it, vi } from 'vitest';
import { Journal } from '../../../src/actors/persistence/journals/journal.js';
import { observedSystem } from '../../support/actors.js';
import { forest, keeping } from '../../support/kept.js';
import { add, entries, Ledger, SnapshotLedger } from './ledger.js';

it('has spans and metrics for writes and recoveries, and no contents', async () => {
  const { system, metric, spanTree, spans, scrape, logs } = observedSystem();
  await startPersistence(system, { storage: memoryJournal(), snapshotEvery: 2 });
  const first = system.spawn(() => new SnapshotLedger('one'));
  await first.ask(add('secret', 'secret'));
  await first.ask(add('secret'));
  const second = span('request', () => system.spawn(() => new SnapshotLedger('one')));
  await second.ask(add('secret'));
  await first.ask(add('secret')).catch(() => {});

  expect(spanTree().slice(0, 4)).toEqual([
    'actor.ask: SnapshotLedger.function',
    '  actor.receive: SnapshotLedger.function',
    '    actor.persist: SnapshotLedger',
    'actor.recover: SnapshotLedger',
  ]);
  expect(spanTree().join('\n')).toContain('request\n  actor.start: SnapshotLedger\n    actor.recover: SnapshotLedger');
  expect(spans().findLast(({ name }) => name.startsWith('actor.recover')).attributes).toMatchObject({
    ...{ 'actor.persistence.id': 'one', 'actor.persistence.events': 1, 'actor.persistence.sequence': 3 },
  });
  expect(spans().findLast(({ name }) => name.startsWith('actor.persist')).attributes['error.type']).toBe(
    'JournalError',
  );
  expect([
    ...['ok', 'conflict'].map((outcome) => metric('actor_persist_duration_seconds_count', { outcome })),
    metric('actor_recovery_duration_seconds_count', { outcome: 'ok' }),
    ...['persisted_events_total', 'replayed_events_total', 'snapshot_size_bytes_sum'].map((name) =>
      metric(`actor_${name}`),
    ),
  ]).toEqual([
    3,
    1,
    2,
    4,
    1,
    [2, 4].reduce((sum, length) => sum + JSON.stringify({ entries: Array(length).fill('secret') }).length, 0),
  ]);
  expect(JSON.stringify([spans(), scrape(), logs])).not.toContain('secret');
});

it('keeps the traces of a failed request, and of a slow or failed recovery, and has findings for those', async () => {
  const { system, clock, telemetry, exported, metric, logs } = await keeping(
    {},
    {},
    { console: { enabled: true, port: 0 } },
  );
  const storage = memoryJournal();
  const store = Journal.storeOf(storage);
  await startPersistence(system, { storage, storageTimeout: 60_000 });
  const spawn = (name) => system.spawn(() => new Ledger(name), { name, supervisor: 'stop' });
  await spawn('well')
    .ask((it) => it.persist(1).then(() => JSON.parse('')))
    .catch(() => {});
  vi.spyOn(store, 'read').mockImplementationOnce(async () => (clock.jump(6000), { events: [] }));
  await spawn('slow').ask(entries, { timeout: Infinity });
  vi.spyOn(store, 'read').mockRejectedValueOnce(new Error('The disk is gone.'));
  await spawn('broken')
    .ask(entries)
    .catch(() => {});

  const spans = await exported();
  const describe = ({ name, attributes }) => `${name.split(':')[0]} ${attributes['actor.path']}`;
  const lines = forest(spans, describe);
  for (const line of ['    actor.persist /user/well', 'actor.recover /user/slow', 'actor.recover /user/broken'])
    expect(lines).toContain(line);
  expect(['slow-recovery', 'recovery-failed'].map((event) => metric('actor_events_total', { event }))).toEqual([1, 1]);
  expect(logs.map(({ msg }) => msg)).toContain('/user/broken could not recover beyond event 0: JournalError');
  const { findings } = await (await fetch(`${telemetry.consoleUrl}api/overview`)).json();
  const found = (title) => findings.find((it) => it.title === title);
  expect(found('An actor cannot recover')).toMatchObject({
    actor: { path: '/user/broken' },
    traceId: expect.any(String),
  });
  expect(found('A recovery was slow').detail).toContain('/user/slow took 6000 ms to recover');
});
