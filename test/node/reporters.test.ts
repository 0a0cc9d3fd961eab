import { metricsFor } from 'actorscope';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { actor, fail, obey } from '../support/actors.js';
import { eventually, folderWith, freePort, listening, OTHER_LOOPBACK } from '../support/processes.js';
import { started } from '../support/started.js';

const ONLY_OURS = { includes: 'shop_*' };

async function udpServer(port = 0, host = '127.0.0.1') {
  const packets = [];
  const socket = createSocket('udp4').on('message', (packet) => packets.push(String(packet)));
  await once(socket.bind(port, host), 'listening');
  onTestFinished(() => void socket.close());
  return { packets, port: socket.address().port, lines: () => packets.join('').split('\n').slice(0, -1) };
}

async function tcpServer(port, host) {
  let text = '';
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('data', (data) => (text += data))));
  const hangUp = () => Promise.all(sockets.splice(0).map((socket) => once(socket.end(), 'close')));
  return {
    port: await listening(server, port, host),
    hangUp,
    lines: () =>
      text
        .split('\n')
        .slice(0, -1)
        .map((line) => line.replace(/ \d{10}$/, '')),
  };
}

describe('keys', () => {
  async function keysOf(options, use, settings) {
    const { port, lines } = await tcpServer();
    const made = await started(
      {
        graphite: { enabled: true, port, interval: '1h', metrics: ONLY_OURS, ...options.graphite },
        keyFormatter: options.keyFormatter,
        configFile: options.configFile ?? false,
      },
      settings,
    );
    await (
      use ??
      (({ system }) =>
        metricsFor(system)
          .createGaugeLong('shop.level', { tags: { at: 'a.b@c:d/e' } })
          .set(1))
    )(made);
    await made.telemetry.shutdown();
    await eventually(() => expect(lines()).not.toEqual([]));
    return Object.assign(lines(), options.withMetric && { metric: made.metric });
  }

  it('are category.identifier.metric, for metrics and events', async () => {
    const metrics = {
      includes: [
        'actor_errors_total',
        'actor_running',
        'actor_processing_dur*',
        'actor_dispatcher_queue_size',
        'actorscope_errors_total',
      ],
      excludes: 'actorscope_*',
    };
    const use = async ({ system, clock }) => {
      system
        .spawn(actor('Till', obey), { name: 'till', supervisor: 'resume' })
        .tell(() => (clock.jump(1000), fail()()));
      await clock.advance();
    };
    const till = 'app.default.user_till.Till';
    expect(
      await keysOf({ graphite: { metrics, prefix: 'host1.' } }, use, {
        metrics: { track: { includes: '/user/till' } },
      }),
    ).toEqual([
      `host1.events.${till}.actor_errors.error_type.Error.count 1`,
      ...['count 1', 'sum 1', 'p50 0.75', 'p90 0.95', 'p99 0.995'].map(
        (figure) => `host1.metrics.${till}.actor_processing_duration_seconds.${figure}`,
      ),
      `host1.metrics.${till}.actor_running 1`,
      'host1.metrics.app.default.actor_dispatcher_queue_size 0',
    ]);
  });

  it.each([
    [{}, 'metrics.app.shop_level.at.a_b_c_d_e 1'],
    [
      {
        delimiter: '-',
        replacements: [
          { from: '.', to: '@' },
          { from: '@', to: '$&' },
        ],
      },
      'metrics-app-shop_level-at-a$&b$&c_d/e 1',
    ],
    [{ custom: { encode: (name) => name[0], join: (names) => names.reverse().join('') } }, 'aasam 1'],
  ])('follow the formatter (%#)', async (keyFormatter, line) => {
    expect(await keysOf({ keyFormatter })).toEqual([line]);
  });

  it('follow a formatter that a settings file names, and refuse one that is none', async () => {
    const folder = folderWith({
      'good.conf': 'key-formatter.custom = "./pear.mjs"',
      'pear.mjs': 'export const encode = (name) => `pear_${name[0]}`; export const join = (names) => names.join(".");',
      'bad.conf': 'key-formatter.custom = "./empty.mjs"',
      'empty.mjs': '',
    });
    expect(await keysOf({ configFile: join(folder, 'good.conf') })).toEqual(['pear_m.pear_a.pear_s.pear_a.pear_a 1']);
    await expect(keysOf({ configFile: join(folder, 'bad.conf') })).rejects.toThrow(
      /bad.conf:1: key-formatter.custom: .* must export/,
    );
  });

  it('never let a name add a line or a field', async () => {
    const use = ({ system }) =>
      metricsFor(system)
        .createGaugeLong('shop.level', { tags: { at: 'x 9 9\nevil:1|c\r\u2028;a=b' } })
        .set(1);
    const custom = { encode: (name) => name, join: (names) => names.join('.') };
    expect(await keysOf({ keyFormatter: { custom } }, use)).toEqual([
      'metrics.app.shop_level.at.x_9_9_evil_1_c__u2028_a=b 1',
    ]);
  });

  it('add counts that share a key, and count a level or a failure that has none', async () => {
    const use = ({ system }) => {
      for (const at of ['a.b', 'a_b', 'bad']) metricsFor(system).createRate('shop.sold', { tags: { at } }).mark();
      for (const at of ['a.b', 'a_b']) metricsFor(system).createGaugeLong('shop.level', { tags: { at } }).set(1);
    };
    const custom = {
      encode: (name) => (name === 'bad' ? fail()() : name.replace('.', '_')),
      join: (names) => names.join('.'),
    };
    const lines = await keysOf({ keyFormatter: { custom }, withMetric: true }, use);
    expect([...lines, lines.metric('actorscope_lines_dropped_total')]).toEqual([
      'metrics.app.shop_sold.at.a_b.count 2',
      'metrics.app.shop_level.at.a_b 1',
      2,
    ]);
  });
});

describe('Graphite', () => {
  it('gets the newest lines that waited while it was away, and is found again after it hangs up', async () => {
    const port = await freePort();
    const { system, telemetry, metric } = await started({
      graphite: { enabled: true, host: OTHER_LOOPBACK, port, metrics: ONLY_OURS, maxBufferedLines: 3, interval: '1h' },
    });
    const level = metricsFor(system).createGaugeLong('shop.level');
    const report = (value) => (level.set(value), telemetry.flush());
    for (const value of [1, 2, 3, 4]) await report(value);
    const { lines, hangUp } = await tcpServer(port, OTHER_LOOPBACK);
    const values = () => lines().map((line) => Number(line.split(' ')[1]));
    await report(5);
    await eventually(() => expect(values()).toEqual([3, 4, 5]));
    expect([
      metric('actorscope_lines_dropped_total', { exporter: 'graphite' }),
      metric('actorscope_exports_failed_total'),
    ]).toEqual([2, 4]);
    await hangUp();
    await report(6);
    await eventually(() => expect(values()).toEqual([3, 4, 5, 6]));
  });

  it('is reported to at each interval, with 0 for what has not moved', async () => {
    const { port, lines } = await tcpServer();
    const { system } = await started({ graphite: { enabled: true, port, metrics: ONLY_OURS, interval: 10 } });
    metricsFor(system).createRate('shop.sold').mark(2);
    await eventually(() =>
      expect(lines().slice(0, 2)).toEqual(['metrics.app.shop_sold.count 2', 'metrics.app.shop_sold.count 0']),
    );
  });
});

describe('StatsD', () => {
  it('gets counts and gauges at each interval', async () => {
    const { port, lines } = await udpServer(0, OTHER_LOOPBACK);
    const { system } = await started({
      statsd: {
        enabled: true,
        host: OTHER_LOOPBACK,
        port,
        prefix: 'p.',
        interval: 10,
        metrics: { ...ONLY_OURS, excludes: '*hidden' },
      },
    });
    const metrics = metricsFor(system);
    metrics.createCounter('shop.hidden');
    metrics.createRate('shop.sold').mark(2);
    metrics.createCounter('shop.debt').decrement(5);
    metrics.createRecorder('shop.size', { buckets: [10] }).record(4);
    const expected = [
      'sold.count:2|c',
      'debt:0|g',
      'debt:-5|g',
      'size.count:1|c',
      'size.sum:4|c',
      'size.p50:5|g',
      'size.p90:9|g',
      'size.p99:9.9|g',
      'sold.count:0|c',
    ];
    await eventually(() => expect(lines().slice(0, 9)).toEqual(expected.map((line) => `p.metrics.app.shop_${line}`)));
  });

  it('gets packets that fit a frame, and no more lines than the buffer holds', async () => {
    const { port, lines, packets } = await udpServer();
    const { system, telemetry, metric } = await started({
      statsd: { enabled: true, host: 'localhost', port, metrics: ONLY_OURS, maxBufferedLines: 200, interval: '1h' },
    });
    for (let n = 0; n < 250; n++) metricsFor(system).createGaugeLong('shop.level', { tags: { n } }).set(n);
    await telemetry.shutdown();
    await eventually(() => expect(lines()).toHaveLength(200));
    expect([
      Math.max(...packets.map(({ length }) => length)) <= 1432,
      metric('actorscope_lines_dropped_total', { exporter: 'statsd' }),
    ]).toEqual([true, 50]);
  });

  it('counts a failure while nothing listens, and is reached when something does', async () => {
    const port = await freePort();
    const { system, metric } = await started({ statsd: { enabled: true, port, metrics: ONLY_OURS, interval: 10 } });
    metricsFor(system).createGaugeLong('shop.level').set(1);
    await eventually(() =>
      expect(metric('actorscope_exports_failed_total', { exporter: 'statsd' })).toBeGreaterThan(0),
    );
    const { lines } = await udpServer(port);
    await eventually(() => expect(lines()).toContain('metrics.app.shop_level:1|g'));
  });
});
