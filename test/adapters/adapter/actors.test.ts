import { explain, loggerFor, metricsFor, SettingsError, span, traceToken, uninstrument } from 'actorscope';
import { observeQueue, observeSystem } from 'actorscope/adapter';
import pino from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fail, testTelemetry } from '../../support/actors.js';
import { adapterQueue, adapterSystem } from '../../support/adapter.js';
import { runScript } from '../../support/processes.js';
import { started } from '../../support/started.js';

describe('system.actor', () => {
  it('finds the actor with the same type, id and parent, until that is stopped', () => {
    const { system, metric } = adapterSystem();
    const room = system.actor({ type: 'Room', id: 7 });
    const player = system.actor({ type: 'Player', id: 3, parent: room });
    expect(system.actor({ type: 'Room', id: '7' })).toBe(room);
    expect(system.actor({ type: 'Player', id: 3, parent: room })).toBe(player);
    expect(system.actor({ type: 'Player', id: 3 })).not.toBe(player);
    expect([player.path, metric('actor_running', { actor_group: '/user/Room/Player' })]).toEqual([
      '/user/Room/7/Player/3',
      1,
    ]);
    room.stop();
    expect(system.actor({ type: 'Room', id: 7 })).not.toBe(room);
  });

  it('keeps any id as text in one segment of the path, and out of every label', () => {
    const { system, scrape } = adapterSystem();
    const ids = [undefined, null, '', 0, 'a/b', 'a%2Fb', Object.create(null), 'secret\n"'];
    expect(ids.map((id) => system.actor({ type: 'Room', id }).path.slice('/user/Room'.length))).toEqual([
      '',
      '',
      '',
      '/0',
      '/a%2Fb',
      '/a%252Fb',
      '/object',
      '/secret\n"',
    ]);
    const long = ['a', 'b'].map((end) => system.actor({ type: 'Room', id: 'x'.repeat(1e6) + end }).path);
    expect([long[0].length, long[0] === long[1]]).toEqual([267, false]);
    expect(scrape()).not.toMatch(/secret|actor_path/);
  });

  it('reports an id that is an object with no text', () => {
    const { system, messages } = adapterSystem();
    system.actor({ type: 'Room', id: new URL('room:7') });
    expect(messages()).toEqual([]);
    system.actor({ type: 'Room', id: { number: 7 } });
    expect(messages()).toEqual([expect.stringContaining('all such actors count as one')]);
  });

  it('warns once of an option that it does not know, and goes on', () => {
    const { queue, system, messages } = adapterQueue();
    for (let call = 0; call < 2; call++) {
      system.actor({ type: 'Room', ID: 7 }).enqueue('join', { spans: false }).run(Date.now);
      queue.wrap(Date.now, { name: 'now' })();
    }
    expect(messages()).toEqual([
      'actorscope: actor() ignores the option "ID". It takes type, id, parent, mailboxSize, telemetry',
      'actorscope: enqueue() ignores the option "spans". It takes headers, sentAt, span',
      'actorscope: wrap() ignores the option "name". It takes type',
    ]);
  });

  it('names the cause of bad input', () => {
    const { system } = adapterSystem();
    expect(() => observeSystem('other', { clock: Date.now })).toThrow('A clock must have');
    expect(() => explain(system)).toThrow('needs a path');
    const other = observeSystem('other', { configFile: false });
    onTestFinished(() => void uninstrument(other));
    expect(() => system.actor('Room')).toThrow('An actor needs a type');
    expect(() => system.actor({ type: 'A', parent: other.actor({ type: 'B' }) })).toThrow('of the same system, app');
    expect(() => system.actor({ type: 'A', mailboxSize: 5 })).toThrow('The mailboxSize of A must be a function');
    const chain = (length) => Array.from({ length }).reduce((parent) => system.actor({ type: 'A', parent }), undefined);
    expect(chain(100).path).toHaveLength(205);
    expect(() => chain(101)).toThrow('A would have 100 ancestors');
    expect(() => observeQueue('a/b')).toThrow('needs a name with no "/"');
    expect(() => observeSystem('a', 'fast')).toThrow('must be an object');
    expect(() => observeSystem('a', { spans: 'off' })).toThrow('true or false');
    expect(() => observeSystem('a', { tracng: {} })).toThrow(SettingsError);
  });

  it('explains an actor, and a path at which none runs', () => {
    const { system } = adapterSystem({
      actors: { '/user/Lobby': { propagateToChildren: true, thresholds: { mailboxSize: 5 } } },
    });
    const lobby = system.actor({ type: 'Lobby' });
    const room = system.actor({ type: 'Room', id: 7, parent: lobby, telemetry: { metrics: { group: 'rooms' } } });
    expect(String(explain(room))).toMatch(/^app\/user\/Lobby\/Room\/7 \(Room\).*group +rooms .*mailbox-size +5 /s);
    expect(String(explain(system, '/user/Lobby/Room/8'))).toMatch(/group +\/user\/Lobby\/\? .*mailbox-size +5 /s);
    expect(String(explain(lobby, '/user/Lobby/9'))).toMatch(/group +\/user\/\? .*mailbox-size +10000 /s);
  });
});

describe('stop', () => {
  it('drops what waits, and lets running handlers and children finish', () => {
    const { system, metric } = adapterSystem();
    const room = system.actor({ type: 'Room' });
    const player = system.actor({ type: 'Player', parent: room });
    const running = player.enqueue('running').start();
    metricsFor(room).createCounter('open').increment();
    player.enqueue('waits');
    room.stop();
    room.stop();
    room.enqueue('late');
    system.actor({ type: 'Guest', parent: room }).enqueue('late');
    const read = () => ['actor_running', 'open', 'actor_messages_processed_total'].map((name) => metric(name));
    expect([metric('actor_dead_letters_total', { reason: 'stopped' }), metric('actor_mailbox_size')]).toEqual([3, 0]);
    expect(read()).toEqual([2, 1, undefined]);
    running.end();
    expect(read()).toEqual([0, undefined, 1]);
  });

  it('finds envelopes that have waited long', async () => {
    const { system, metric, clock, logs } = adapterSystem();
    const room = system.actor({ type: 'Room' });
    const held = ['Old', 'Handled'].map((type) => room.enqueue({ type }));
    await clock.advance(1000);
    held.push(room.enqueue({ type: 'New' }));
    held[1].run(() => room.stop());
    expect([logs.map((line) => line.actor_message_type), metric('actor_running')]).toEqual([['Old', 'New'], 0]);
  });

  it('does not wait for handlers when the system is closed', () => {
    const { system, metric, spanTree } = adapterSystem();
    const running = system.actor({ type: 'Room' }).enqueue('job').start();
    system.close();
    system.close();
    expect([
      metric('actor_running'),
      system
        .actor({ type: 'Late' })
        .enqueue('job')
        .run(() => 1),
    ]).toEqual([0, 1]);
    running.end();
    expect([metric('actor_running'), spanTree()]).toEqual([0, ['actor.receive: Room.string']]);
  });
});

describe('an external mailbox', () => {
  it('is read for each collection, and left out while its size is not known', () => {
    const { system, metric } = adapterSystem();
    let size;
    const mails = system.actor({ type: 'Mails', mailboxSize: () => size });
    const read = (next) => ((size = next), metric('actor_mailbox_size'));
    const envelope = mails.enqueue('mail');
    expect([read(undefined), read(40), read(0), read(undefined), read(3)]).toEqual([undefined, 40, 0, undefined, 3]);
    envelope.run(() => {});
    const names = ['mailbox_size', 'mailbox_peak_size', 'running', 'mailbox_duration_seconds_count'];
    expect(names.map((name) => metric(`actor_${name}`))).toEqual([3, 40, 1, 0]);
    mails.stop();
    expect(read(9)).toBe(0);
  });

  it('passes its threshold with nobody collecting', async () => {
    const { system, clock, messages } = adapterSystem({ thresholds: { mailboxSize: 10 } });
    system.actor({ type: 'Mails' }).enqueue('mail');
    system.actor({ type: 'Mails', mailboxSize: () => 11 });
    await clock.advance(5000);
    expect(messages()).toEqual(['/user/Mails has 11 messages waiting, past the threshold of 10']);
  });

  it.each([[fail()], [async () => fail()()], [() => -1], [() => '3'], [() => NaN]])(
    'is left out, with a report, if reading it fails (%#)',
    (mailboxSize) => {
      const { system, metric, messages } = adapterSystem();
      system.actor({ type: 'Mails', mailboxSize });
      expect([metric('actor_mailbox_size'), messages()]).toEqual([
        undefined,
        ['actorscope: the mailboxSize function of Mails failed, so the size is left out'],
      ]);
    },
  );
});

it('makes no span of its own with spans: false, and keeps all the rest', () => {
  const { system, spanTree, metric, logs } = adapterSystem({ spans: false, tracing: { autoTrace: 'on' } });
  const room = system.actor({ type: 'Room', telemetry: { tracing: { enabled: true } } });
  const token = span('request', () => room.enqueue('job')).run(() =>
    span('own', () => (loggerFor(room).info('line'), traceToken())),
  );
  room.enqueue('job').run(() => {});
  expect([spanTree(), metric('actor_messages_processed_total')]).toEqual([['request', '  own'], 2]);
  expect(logs).toMatchObject([{ trace_token: token, actor_path: '/user/Room' }]);
  expect(String(explain(room))).toMatch(/tracing.enabled +off +its system has spans: false/);
});

it('stops observing, but not running, past 1,000 systems', () => {
  const { logs, metric } = testTelemetry();
  const queues = Array.from({ length: 1001 }, () => observeQueue('each', { configFile: false }));
  onTestFinished(() => queues.forEach(({ system }) => uninstrument(system)));
  expect([queues.at(-1).wrap(() => 1)(), metric('actor_running')]).toEqual([1, 1000]);
  expect(logs).toMatchObject([{ msg: expect.stringContaining('1000 systems and queues are observed already') }]);
  queues[0].close();
  queues.push(observeQueue('each', { configFile: false }));
  expect(metric('actor_running')).toBe(1000);
});

it('shows in the console, with findings', async () => {
  const { telemetry, clock } = await started({ console: { enabled: true, port: 0 }, otlp: { endpoint: null } });
  const api = async (route) => (await fetch(`${telemetry.consoleUrl}api/${route}`)).json();
  const logger = pino({ level: 'silent' });
  const system = observeSystem('jobs', { configFile: false, clock, logger, thresholds: { processingTime: 100 } });
  onTestFinished(() => void uninstrument(system));
  const room = system.actor({ type: 'Room', id: 7 });
  const mails = system.actor({ type: 'Mails', parent: room, mailboxSize: () => undefined });
  expect(() => room.enqueue('job').run(fail(new RangeError()))).toThrow(RangeError);
  const held = [room.enqueue({ type: 'Join' }).start(), room.enqueue('waits'), mails.enqueue({ type: 'Send' }).start()];
  clock.jump(2000);

  expect((await api('overview')).findings.map(({ detail }) => detail)).toEqual([
    '/user/Room/7 has been handling Join for 2 s, with 1 message behind it.',
    '/user/Room/7/Mails has been handling Send for 2 s.',
    expect.stringMatching(/^\/user\/Room\/7 failed with RangeError .*on string in the flow/),
  ]);
  expect((await api('tree?system=jobs&open=0x50')).branches[0].rows).toMatchObject([
    { path: room.path, mailbox: 1, children: 1 },
  ]);
  expect(await api(`actor?system=jobs&path=${mails.path}`)).toMatchObject({
    mailbox: null,
    set: { name: '/user/Room/Mails' },
  });
  held[0].end();
});

it('keeps nothing of actors and envelopes that the application has let go of', async () => {
  const env = { NODE_OPTIONS: '--expose-gc' };
  const { stdout, stderr } = await runScript('test/adapters/adapter/collected.ts', [], { env });
  expect([stderr, JSON.parse(stdout)]).toEqual([
    '',
    {
      neverRun: { alive: 0, waiting: 1, abandoned: 100 },
      idForEachRequest: { running: 10_000, processed: 30_000 },
      idle: ['Fixed', 'External', 'Held', 'Parent', 'Child', 'Waiting', 'Running'],
      neverEnded: { running: 0, oldest: 0 },
      gauged: { running: 1, onlyHeld: true },
    },
  ]);
});
