/** What Moleculer's own features do to the telemetry, and that the middleware does nothing to them. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { traceToken, uninstrument, withNewTrace } from 'actorscope';
import { moleculerMiddleware } from 'actorscope/moleculer';
import Bluebird from 'bluebird';
import moleculer15 from 'moleculer';
import moleculer14 from 'moleculer-0.14';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { testTelemetry } from '../../support/actors.js';
import { natsServer } from '../../support/nats.js';
import { eventually } from '../../support/processes.js';

const as = (token, work) => withNewTrace('request', work, { token });

describe.each([
  ['0.15', moleculer15],
  ['0.14', moleculer14],
])('Moleculer %s', (version, { ServiceBroker, Errors }) => {
  // Each version adds its own methods to Promise, unless the other has done so.
  beforeAll(() => {
    for (const name of ['method', 'delay', 'mapSeries', 'TimeoutError']) delete Promise[name];
    for (const name of ['delay', 'timeout']) delete Promise.prototype[name];
  });

  async function started(services, options) {
    const broker = new ServiceBroker({ logger: false, skipProcessEventRegistration: true, ...options });
    for (const service of services) broker.createService(service);
    onTestFinished(() => broker.stop());
    await broker.start();
    return broker;
  }

  function observing(settings) {
    const telemetry = testTelemetry();
    const middleware = () => moleculerMiddleware({ configFile: false, logger: telemetry.logger, ...settings });
    return { ...telemetry, middleware, messages: () => telemetry.logs.map(({ msg }) => msg) };
  }

  async function observed(service, options = {}, settings = {}) {
    const telemetry = observing(settings);
    const middleware = telemetry.middleware();
    const broker = await started([{ name: 'posts', ...service }], { middlewares: [middleware], ...options });
    return { ...telemetry, broker, middleware };
  }

  it("runs each call that the bulkhead has held in its own caller's context, and its hooks too", async () => {
    const store = new AsyncLocalStorage();
    const before = { '*': (ctx) => void (ctx.locals.token = traceToken()) };
    const get = async (ctx) => [ctx.locals.token, traceToken(), store.getStore()].join('');
    const bulkhead = { enabled: true, concurrency: 1, maxQueueSize: 3 };
    const { broker, metric, messages } = await observed({ hooks: { before }, actions: { get } }, { bulkhead });
    const call = (token) => store.run(token, () => as(token, () => broker.call('posts.get'))).catch(({ name }) => name);
    const results = Promise.all([...'abcdefg'].map(call));
    expect(metric('actor_mailbox_size')).toBe(3);
    expect(await results).toEqual(['aaa', 'bbb', 'ccc', 'ddd', ...Array(3).fill('QueueIsFullError')]);
    expect([
      metric('actor_dead_letters_total', { reason: 'mailbox-full' }),
      metric('actor_dead_letters_total'),
    ]).toEqual([3, 3]);
    expect(messages()).toContain('get was not delivered to /user/posts: mailbox-full');
  });

  it('passes on results, errors and meta, also with telemetry off', async () => {
    const error = new Errors.MoleculerClientError('no', 404);
    const actions = {
      outer: async (ctx) => [await ctx.call('posts.inner'), ctx.meta],
      inner: (ctx) => ((ctx.meta.seen = true), 7),
      fail: () => Promise.reject(error),
    };
    const { broker, middleware } = await observed({ actions });
    const outcomes = () =>
      Promise.all([broker.call('posts.outer'), broker.call('posts.fail').catch((it) => it === error)]);
    expect(await outcomes()).toEqual([[7, { seen: true }], true]);
    uninstrument(middleware.system);
    expect(await outcomes()).toEqual([[7, { seen: true }], true]);
  });

  it("keeps the broker's class of promise, and waits for it", async () => {
    const { broker, metric } = await observed(
      { actions: { fail: () => Bluebird.reject(new RangeError()) } },
      { Promise: Bluebird },
    );
    const call = broker.call('posts.fail');
    await expect(call).rejects.toThrow(RangeError);
    expect([call instanceof Bluebird, metric('actor_errors_total')]).toEqual([true, 1]);
  });

  it("keeps each call's flow under Bluebird's asyncHooks", async () => {
    Bluebird.config({ asyncHooks: true });
    const get = () => Bluebird.resolve().then(traceToken);
    const { broker } = await observed({ actions: { get } }, { Promise: Bluebird });
    expect(await Promise.all([...'ab'].map((token) => as(token, () => broker.call('posts.get'))))).toEqual([...'ab']);
  });

  it('counts each attempt, also behind a fallback, and no cache hit', async () => {
    const flaky = {
      handler: () => Promise.reject(new Errors.MoleculerRetryableError('later')),
      fallback: () => 'spare',
    };
    const { broker, metric } = await observed(
      { actions: { flaky, cached: { cache: true, handler: () => 1 } } },
      { cacher: 'Memory', retryPolicy: { enabled: true, retries: 2, delay: 1 } },
    );
    expect([
      await broker.call('posts.flaky'),
      await broker.call('posts.cached'),
      await broker.call('posts.cached'),
    ]).toEqual(['spare', 1, 1]);
    expect([
      metric('actor_message_failures_total', { actor_message_type: 'flaky' }),
      metric('actor_messages_processed_total', { actor_message_type: 'cached' }),
      metric('actor_dead_letters_total'),
    ]).toEqual([3, 1, undefined]);
  });

  it("fails the caller's span at a timeout, and counts the handler when it has ended", async () => {
    let finish;
    const { broker, metric, spans } = await observed({
      actions: { slow: () => new Promise((resolve) => (finish = resolve)) },
    });
    await expect(broker.call('posts.slow', {}, { timeout: 5 })).rejects.toThrow(Errors.RequestTimeoutError);
    expect(spans()).toMatchObject([{ name: 'moleculer.call: posts.slow', failed: true }]);
    finish();
    await eventually(() =>
      expect([metric('actor_messages_processed_total'), metric('actor_errors_total')]).toEqual([1, undefined]),
    );
  });

  it('makes one dead letter of a call that finds no service or an open circuit, and no label of its name', async () => {
    const actions = {
      outer: (ctx) => ctx.call('user-4711.get'),
      fail: () => Promise.reject(new Errors.MoleculerError('')),
    };
    const circuitBreaker = { enabled: true, minRequestCount: 1 };
    const { broker, metric, scrape } = await observed({ actions }, { circuitBreaker });
    for (const name of ['outer', 'fail', 'fail']) await broker.call(`posts.${name}`).catch(() => {});
    expect([
      metric('actor_dead_letters_total', { reason: 'no-recipient', actor_class: 'posts' }),
      metric('actor_dead_letters_total', { reason: 'unreachable' }),
      metric('actor_dead_letters_total'),
    ]).toEqual([1, 1, 2]);
    expect(scrape()).not.toContain('4711');
  });

  it('makes a dead letter of a call that the transit refuses', async () => {
    const { middleware, metric } = observing();
    const transporter = (await natsServer({ jetstream: false })).url;
    const [caller] = await Promise.all([
      started([], { transporter, nodeID: 'caller', transit: { maxQueueSize: 1 }, middlewares: [middleware()] }),
      started([{ name: 'posts', actions: { get: () => 1 } }], { transporter, nodeID: 'callee' }),
    ]);
    await caller.waitForServices('posts', 0, 20);
    const results = await Promise.all([1, 2].map(() => caller.call('posts.get').catch(({ name }) => name)));
    expect([results, metric('actor_dead_letters_total', { reason: 'refused' })]).toEqual([[1, 'QueueIsFullError'], 1]);
  });

  it('keeps rejected parameters out of the log', async () => {
    const { broker, logs, metric } = await observed({ actions: { get: { params: { id: 'number' }, handler() {} } } });
    await expect(broker.call('posts.get', { id: 'secret' })).rejects.toMatchObject({ data: [{ actual: 'secret' }] });
    expect([logs.length, metric('actor_errors_total', { error_type: 'ValidationError' })]).toEqual([1, 1]);
    expect(JSON.stringify(logs)).not.toContain('secret');
  });

  it('names an event by its subscription, and counts none that a debounce has replaced', async () => {
    const tokens = [];
    const events = { 'user.*': { debounce: 5, context: true, handler: () => void tokens.push(traceToken()) } };
    const { broker, metric, spanTree } = await observed({ events });
    await Promise.all(['a', 'b'].map((token) => as(token, () => broker.emit(`user.${token}`))));
    await eventually(() => expect(spanTree()).toEqual(['request', 'request', '  actor.receive: posts.user.*']));
    expect([tokens, metric('actor_messages_processed_total'), metric('actor_dead_letters_total')]).toEqual([
      ['b'],
      1,
      undefined,
    ]);
  });

  it('goes on counting through a reload, and through a restart of the broker', async () => {
    let finish;
    const gate = new Promise((resolve) => (finish = resolve));
    const service = { name: 'posts', actions: { get: () => gate } };
    const { broker, metric, messages } = await observed(service, { bulkhead: { enabled: true, concurrency: 1 } });
    const calls = [broker.call('posts.get'), broker.call('posts.get')];
    await broker.destroyService('posts');
    broker.createService(service);
    await broker.waitForServices('posts', 0, 5);
    finish();
    await Promise.all([...calls, broker.call('posts.get')]);
    const counts = () => [metric('actor_messages_processed_total'), metric('actor_running')];
    expect(counts()).toEqual([3, 1]);
    await broker.stop();
    expect(counts()).toEqual([3, 0]);
    await broker.start();
    await broker.call('posts.get');
    expect([counts(), messages()]).toEqual([[4, 1], []]);
  });

  it('works without the internal middlewares, and makes no span under spans: false', async () => {
    const { broker, metric, spans } = await observed(
      { actions: { get: () => 1 } },
      { internalMiddlewares: false },
      { spans: false },
    );
    expect([await broker.call('posts.get'), metric('actor_messages_processed_total'), spans()]).toEqual([1, 1, []]);
  });

  it.each([[{}], [{ disableBalancer: true }]])(
    'carries the token with calls, events and streams, unseen by any node, and leaks none (%j)',
    async (options) => {
      const { middleware, messages } = observing();
      const shared = { transporter: (await natsServer({ jetstream: false })).url, ...options };
      const heard = [];
      const service = (name) => ({
        name,
        actions: {
          get: (ctx) => [traceToken() ?? 'none', { ...ctx.meta, ...ctx.headers }],
          read: async (ctx) => `${await text(ctx.stream ?? ctx.params)} ${traceToken()}`,
        },
        events: { news: (ctx) => void heard.push(`${name} ${ctx.params} ${traceToken()}`) },
      });
      const [caller, , plain] = await Promise.all([
        started([], { ...shared, nodeID: 'caller', middlewares: [middleware()] }),
        as('start-up', () => started([service('ours')], { ...shared, nodeID: 'ours', middlewares: [middleware()] })),
        started([service('plain')], { ...shared, nodeID: 'plain' }),
      ]);
      await Promise.all([caller, plain].map((broker) => broker.waitForServices(['ours', 'plain'], 0, 20)));
      await eventually(() => caller.call('ours.get', {}, { timeout: 500 }));
      await eventually(() => caller.call('plain.get', {}, { timeout: 500 }));

      expect(await as('t', () => caller.mcall([{ action: 'ours.get' }, { action: 'plain.get' }]))).toEqual([
        ['t', {}],
        ['none', {}],
      ]);
      expect(await plain.call('ours.get')).toEqual([expect.stringMatching(/^\w{32}$/), {}]);
      const stream = Readable.from([Buffer.from('a'), Buffer.from('b')], { objectMode: false });
      const parts = version === '0.14' ? [stream] : [{}, { stream }];
      expect(await as('s', () => caller.call('ours.read', ...parts))).toBe('ab s');
      await as('e', () => caller.emit('news', 'emitted'));
      await as('b', () => caller.broadcast('news', 'broadcast'));
      const expected = ['ours broadcast b', 'ours emitted e', 'plain broadcast undefined', 'plain emitted undefined'];
      await eventually(() => expect([heard.sort(), messages()]).toEqual([expected, []]));
    },
  );

  it('warns of a middleware that was added after the broker was made', async () => {
    const { middleware, messages } = observing();
    await started([], { created: (broker) => broker.middlewares.add(middleware()) });
    expect(messages()).toEqual([expect.stringContaining("Put it in the broker's middlewares option")]);
  });

  it('warns of a serializer that drops the context', async () => {
    const { Serializers } = version === '0.14' ? moleculer14 : moleculer15;
    const serializer = new (class AvroSerializer extends Serializers.JSON {})();
    const { messages } = await observed({}, { transporter: 'Fake', serializer });
    expect(messages()).toEqual([expect.stringContaining('this serializer drops the trace context')]);
  });

  it('refuses the broker in place of options', async () => {
    const broker = await started([]);
    expect(() => moleculerMiddleware(broker)).toThrow('Write middlewares: [moleculerMiddleware()]');
  });
});
