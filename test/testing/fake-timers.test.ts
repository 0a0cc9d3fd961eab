import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import FakeTimers from '@sinonjs/fake-timers';
import { instrument, subscribe, uninstrument } from 'actorscope';
import { observeSystem } from 'actorscope/adapter';
import { startTelemetry } from 'actorscope/node';
import { memoryStore, sqliteStore, startReminders } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import { ManualClock, TestProbe } from 'actorscope/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { actor, echo, fail, obey, testTelemetry } from '../support/actors.js';
import { otlpReceiver } from '../support/otlp-receiver.js';
import { folderWith, freePort, run, runScript } from '../support/processes.js';

const { setTimeout: realTimeout, Date: RealDate } = globalThis;
const realSleep = (ms) => new Promise((resolve) => realTimeout(resolve, ms));
const realNow = Object.getPrototypeOf(performance).now.bind(performance);
const HOUR = 3_600_000;
/** Tests that run side by side hold each other up, which a system would report as a blocked event loop. */
const QUIET = { configFile: false, thresholds: { eventLoop: 'off' } };

/** `vi.waitFor` would advance Vitest's fakes. */
async function until(condition) {
  for (const deadline = realNow() + 30_000; !condition() && realNow() < deadline;) await realSleep(5);
}

function holdTheLoop(ms) {
  for (const end = realNow() + ms; realNow() < end;);
}

const LIBRARIES = {
  Vitest() {
    vi.useFakeTimers({ now: 0 });
    return { advance: vi.advanceTimersByTimeAsync, count: vi.getTimerCount, uninstall: vi.useRealTimers };
  },
  Sinon() {
    const clock = FakeTimers.install({ now: 0 });
    const uninstall = () => (clock.runMicrotasks(), clock.uninstall());
    // Its count includes the ticks that Node and Vitest have queued.
    const count = () => (clock.runMicrotasks(), clock.countTimers());
    return { advance: (ms) => clock.tickAsync(ms), count, uninstall };
  },
};

function newSystem(options) {
  const system = new ActorSystem('app', options);
  system.events.on('failure', () => {});
  onTestFinished(() => system.terminate().then(() => uninstrument(system)));
  return system;
}

describe.each(Object.keys(LIBRARIES))("under %s's fake timers", (library) => {
  /** The fakes start at a `Date.now()` of 0. Named imports of Node's modules follow them, as after `startTelemetry()`. */
  function install() {
    const fakes = LIBRARIES[library]();
    let installed = true;
    const remove = () => {
      if (installed) fakes.uninstall();
      installed = false;
      syncBuiltinESMExports();
    };
    syncBuiltinESMExports();
    onTestFinished(remove);
    return { ...fakes, remove };
  }

  /** An actor that notes the time of each message, and calls those that are functions. */
  function timekeeper(system, options) {
    const times = [];
    const receive = (message, sender, context) =>
      typeof message === 'function' ? obey(message, sender, context) : void times.push(Date.now());
    return { times, ref: system.spawn(actor('Timekeeper', receive), options) };
  }

  describe("the application's timers", () => {
    it('fire at their fake times, also after real time has passed or the date was set', async () => {
      const { times, ref } = timekeeper(newSystem());
      const { advance } = install();
      await ref.ask((context, sender) => {
        context.scheduleOnce(2500, 'once');
        context.scheduleRepeatedly(1000, 'tick');
        sender.tell('set');
      });
      await advance(1500);
      await realSleep(30);
      await advance(1500);
      expect(times).toEqual([1000, 2000, 2500, 3000]);
      setTimeout.clock.setSystemTime(HOUR);
      await advance(2000);
      expect(times.slice(4)).toEqual([HOUR + 1000, HOUR + 2000]);
    });

    it('do not run ahead of actors that need more than a time slice', async () => {
      const { advance } = install();
      const system = newSystem();
      const { times, ref } = timekeeper(system);
      const relay = (next) => system.spawn(actor('Slow', (message) => (holdTheLoop(3), next.tell(message))));
      const first = relay(relay(relay(ref)));
      ref.tell((context) => void context.scheduleRepeatedly(10, 'tick', first));
      await advance(30);
      expect(times).toEqual([10, 20, 30]);
    });

    it('time an ask out', async () => {
      const { advance } = install();
      const silent = newSystem().spawn(actor('Silent'));
      const failedAt = silent.ask('anybody?', { timeout: HOUR }).catch(() => Date.now());
      await advance(2 * HOUR);
      expect(await failedAt).toBe(HOUR);
    });

    it('back off, and count restarts in a window of fake time', async () => {
      const { advance } = install();
      const starts = [];
      const hooks = { create: () => starts.push(Date.now()) };
      const supervisor = { maxRestarts: 2, within: 10_000, backoff: { min: 100, max: 1000 } };
      const ref = newSystem().spawn(actor('Frail', fail(), hooks), { supervisor });
      for (const pause of [1000, 19_000, 1000, 1000, 1000]) {
        ref.tell('fail');
        await advance(pause);
      }
      expect(starts).toEqual([0, 100, 1200, 20_100, 21_200]);
    });

    it('give up on a handler after stopTimeout', async () => {
      vi.spyOn(console, 'error').mockImplementation(() => {});
      const { advance } = install();
      const system = newSystem({ stopTimeout: HOUR });
      system.spawn(actor('Stuck', () => new Promise(() => {}))).tell('hang');
      await advance(0);
      const endedAt = system.terminate().then(() => Date.now());
      await advance(2 * HOUR);
      expect(await endedAt).toBe(HOUR);
    });

    it('drive subscribe()', async () => {
      const { advance } = install();
      const spans = [];
      const subscription = subscribe({ interval: '10s' }, ({ from, to }) => spans.push([+from, +to]));
      await advance(35_000);
      subscription.cancel();
      expect(spans).toEqual([
        [0, 10_000],
        [10_000, 20_000],
        [20_000, 30_000],
      ]);
    });

    it('stay real if they were set before the fakes, and can still be cancelled', async () => {
      const { times, ref } = timekeeper(newSystem());
      const timer = await ref.ask((context, sender) => sender.tell(context.scheduleRepeatedly(5, 'tick')));
      const { count } = install();
      await until(() => times.length >= 3);
      timer.cancel();
      await ref.ask((_, sender) => sender.tell('done'));
      const ticks = times.length;
      await realSleep(40);
      expect([ticks >= 3, times.length, count()]).toEqual([true, ticks, 0]);
    });
  });

  describe('reminders', () => {
    async function remindersOn(storage) {
      const system = newSystem();
      const { times, ref } = timekeeper(system);
      const reminders = await startReminders(system, { storage, regions: { alarms: () => ref } });
      return { system, times, client: reminders.clientFor('alarms', 'one') };
    }

    it.each([
      ['memory', memoryStore],
      ['SQLite', () => sqliteStore(join(folderWith(), 'reminders.db'))],
    ])('are delivered at their fake times from %s', async (_, storage) => {
      const { advance, count } = install();
      const { system, times, client } = await remindersOn(storage());
      await client.scheduleOnce('once', new Date(45_500), 'ring');
      await client.scheduleRepeatedly('often', new Date(20_000), 20_000, 'ring');
      await advance(60_000);
      await system.terminate();
      expect([times, count()]).toEqual([[20_000, 40_000, 45_500, 60_000], 0]);
    });

    it('follow fakes that are installed later, and go on when those are removed', async () => {
      const { times, client } = await remindersOn(memoryStore());
      await realSleep(20);
      const { advance, remove } = install();
      setTimeout.clock.setSystemTime(RealDate.now() + HOUR);
      const due = Date.now() + 30_000;
      await client.scheduleOnce('fake', new Date(due), 'ring');
      await advance(30_000);
      expect(times).toEqual([due]);

      setTimeout.clock.setSystemTime(0);
      await client.scheduleOnce('real', new Date(RealDate.now() + 100), 'ring');
      await advance(0);
      remove();
      await until(() => times.length === 2);
      expect(times).toHaveLength(2);
    });
  });

  describe('with no advance', () => {
    it('messages are delivered through many time slices, and terminate() returns', async () => {
      install();
      const system = newSystem();
      const ref = system.spawn(actor('Slow', (message, sender) => (holdTheLoop(20), echo(message, sender))));
      const numbers = Array.from({ length: 30 }, (_, n) => n);
      expect(await Promise.all(numbers.map((n) => ref.ask(n)))).toEqual(numbers);
      await system.terminate();
    });

    it("a probe's time-out and a manual clock work", async () => {
      install();
      const clock = new ManualClock();
      const probe = new TestProbe(newSystem({ clock }));
      await expect(probe.next(5)).rejects.toThrow('received no message within 5 ms');
      await clock.advance(HOUR);
      expect(clock.now()).toBe(HOUR);
    });
  });

  describe('telemetry', () => {
    it('adds no fake timer to a system, and still reports a stuck handler', async () => {
      const { count } = install();
      const { logger, logs } = testTelemetry();
      const thresholds = { processingTime: 20, eventLoop: '10s' };
      const system = instrument(newSystem(), { logger, configFile: false, thresholds });
      let release;
      system
        .spawn(
          actor('Stuck', () => new Promise((resolve) => (release = resolve))),
          { name: 'stuck' },
        )
        .tell('hang');
      await until(() => logs.length > 0);
      const timers = count();
      release();
      expect([logs, timers]).toEqual([[expect.objectContaining({ actor_path: '/user/stuck' })], 0]);
    });

    it("leaves no timer of an adapter's that would run for ever", async () => {
      const { advance, count } = install();
      const { logger } = testTelemetry();
      const system = observeSystem('other', { logger, configFile: false });
      onTestFinished(() => system.close());
      system.actor({ type: 'Worker', mailboxSize: () => 0 }).enqueue('job');
      expect(count()).toBe(1);
      await advance(HOUR);
      expect(count()).toBe(0);
    });

    async function exporting(endpoint, options) {
      const { metric, shutdown } = testTelemetry();
      shutdown();
      const telemetry = await startTelemetry({
        configFile: false,
        prometheus: { port: 0 },
        console: { enabled: true, port: 0 },
        sampler: { type: 'always' },
        otlp: { endpoint, protocol: 'http/json' },
        ...options,
      });
      onTestFinished(() => telemetry.shutdown());
      return { telemetry, metric };
    }

    async function traced() {
      const system = instrument(newSystem(), QUIET);
      await system.spawn(actor('Echo', echo)).ask('hello');
    }

    it.each(['installed', 'removed'])(
      'keeps real times for a handler during which the fakes are %s',
      async (change) => {
        const receiver = await otlpReceiver();
        const { telemetry, metric } = await exporting(receiver.url);
        const system = instrument(newSystem(), QUIET);
        const fakes = change === 'removed' ? install() : undefined;
        await fakes?.advance(HOUR);
        const ref = system.spawn(
          actor('Worker', async (_, sender) => {
            await realSleep(30);
            if (fakes === undefined) await install().advance(HOUR);
            else fakes.remove();
            sender.tell('done');
          }),
        );
        const [date, began] = [RealDate.now(), realNow()];
        await new Promise((resolve) => ref.tell('work', system.spawn(actor('Caller', resolve))));
        await realSleep(1);
        const elapsed = realNow() - began;

        await telemetry.flush();
        const span = receiver.spans.find(({ name }) => name.includes('Worker'));
        const [start, end] = [span.startTimeUnixNano / 1e6, span.endTimeUnixNano / 1e6];
        const measured = 1000 * metric('actor_processing_duration_seconds_sum', { actor_class: 'Worker' });
        for (const duration of [end - start, measured]) {
          expect(duration).toBeGreaterThan(25);
          expect(duration).toBeLessThan(elapsed);
        }
        expect(start).toBeGreaterThan(date - 10);
        expect(start).toBeLessThan(date + elapsed + 10);
      },
    );

    it.each(['before', 'after'])('exports with real times, if the fakes come %s its start', async (when) => {
      const receiver = await otlpReceiver();
      const began = RealDate.now();
      const lines = [];
      const socket = createSocket('udp4').on('message', (packet) => lines.push(String(packet)));
      await once(socket.bind(0, '127.0.0.1'), 'listening');
      onTestFinished(() => void socket.close());
      let fakes = when === 'before' ? install() : undefined;
      const { telemetry } = await exporting(receiver.url, {
        otlp: { endpoint: receiver.url, protocol: 'http/json', metrics: { enabled: true } },
        statsd: { enabled: true, host: '127.0.0.1', port: socket.address().port },
      });
      fakes ??= install();
      await traced();
      expect(fakes.count()).toBe(0);
      await telemetry.shutdown();

      const { startTimeUnixNano } = receiver.spans.find(({ name }) => name.includes('Echo'));
      expect(startTimeUnixNano / 1e6).toBeGreaterThan(began - 10);
      await until(() => lines.join().includes('Echo'));
      expect([lines.join().includes('Echo'), fakes.count()]).toEqual([true, 0]);
    });

    it.each(['silent', 'down'])('returns from flush() and shutdown() when the collector is %s', async (state) => {
      const receiver = Object.assign(await otlpReceiver(), { answer() {} });
      const endpoint = state === 'silent' ? receiver.url : `http://127.0.0.1:${await freePort()}`;
      install();
      const { telemetry } = await exporting(endpoint, { shutdownTimeout: 200 });
      await traced();
      await expect(telemetry.flush()).resolves.toBeUndefined();
      await expect(telemetry.shutdown()).resolves.toBeUndefined();
    });

    it('answers a scrape that takes several slices, and the console', async () => {
      const { metricsUrl, consoleUrl } = (await exporting(undefined)).telemetry;
      const system = instrument(newSystem(), QUIET);
      for (let n = 0; n < 300; n++) system.spawn(actor(`Class${n}`));
      // The client is another process, because one in this process would need Sinon's ticks to be run.
      const file = join(folderWith(), 'answers');
      const script = `
        const answers = [];
        for (const url of process.argv.slice(2)) answers.push(await (await fetch(url)).text());
        fs.writeFileSync(process.argv[1] + '.part', JSON.stringify(answers));
        fs.renameSync(process.argv[1] + '.part', process.argv[1]);`;
      const client = run(process.execPath, [
        ...['--input-type=module', '-e', `import fs from 'node:fs'; ${script}`],
        ...[file, metricsUrl, `${consoleUrl}api/about`, metricsUrl],
      ]);
      const { remove } = install();
      await until(() => existsSync(file));
      const [scrape, about, again] = JSON.parse(readFileSync(file, 'utf8'));
      remove();
      await client;
      expect(scrape).toContain('actor_class="Class199"');
      expect([JSON.parse(about).systems, again.includes('Class199')]).toEqual([['app'], true]);
    });
  });
});

it('works when the fakes are installed before the package is imported', async () => {
  const { stdout, stderr } = await runScript('test/testing/faked-first.ts');
  expect(JSON.parse(stdout || JSON.stringify(stderr))).toEqual({
    ticks: [0, 1000, 2000, 3000],
    fakeTimersLeft: 0,
    spanTimesAreReal: true,
  });
});
