import { describe, expect, it } from 'vitest';
import { ancestry, otlpReceiver } from '../support/otlp-receiver.js';
import { eventually, jsonLines, runScript } from '../support/processes.js';
import { startShop } from '../support/shop.js';

describe('the shop', () => {
  it('empties an abandoned basket, and gives its items back', async () => {
    const { call } = await startShop(['--no-traffic'], { BASKET_EXPIRY_MS: '1000' });
    const stock = async () => (await call('GET', '/api/products')).body.find(({ id }) => id === 'samovar').inStock;
    expect((await call('POST', '/api/baskets/ann/items/samovar?amount=3')).body).toEqual({ type: 'Added' });
    await eventually(async () =>
      expect([(await call('GET', '/api/baskets/ann')).body.items, await stock()]).toEqual([[], 3]),
    );
  });

  it('gives each of 200 requests in flight its own trace, with the right parents, and its own token', async () => {
    const receiver = await otlpReceiver();
    const shop = await startShop(['--no-traffic', '--verbose'], {
      OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
      OTEL_TRACES_SAMPLER: 'always_on',
    });
    // Four requests share each basket, and all share Baskets and Products.
    const requests = await Promise.all(
      Array.from({ length: 200 }, async (_, n) => {
        const { status, headers } = await shop.call(
          'POST',
          `/api/baskets/c${n % 50}/items/kettle?amount=${1 + Math.floor(n / 50)}`,
        );
        return { status, customer: `c${n % 50}`, amount: 1 + Math.floor(n / 50), token: headers.get('x-trace-token') };
      }),
    );
    expect(await shop.stop()).toBe(0);

    const lines = jsonLines(shop.output.stdout);
    const chain = [
      'POST /api/baskets/:customer/items/:product',
      'actor.ask: Baskets.AddItem',
      'actor.receive: Baskets.AddItem',
      'actor.receive: Basket.AddItem',
      'actor.ask: Products.Reserve',
      'actor.receive: Products.Reserve',
    ];
    for (const { status, customer, amount, token } of requests) {
      const spans = receiver.spans.filter(({ traceId, name }) => traceId === token && name !== 'actor.start: Basket');
      const named = (name) => spans.find((span) => span.name === name);
      expect([status, spans.length, ancestry(spans, named(chain[5]))]).toEqual([200, 6, chain]);
      expect([named(chain[0]).attributes['url.query'], named(chain[3]).attributes['actor.path']]).toEqual([
        `amount=${amount}`,
        `/user/baskets/${customer}`,
      ]);
      expect(lines.filter((line) => line.trace_token === token)).toMatchObject([
        { msg: 'AddItem requested', customer, span_id: named(chain[0]).spanId },
        { msg: 'stock reserved', customer, span_id: named(chain[5]).spanId },
        { msg: 'item added', customer, amount, span_id: named(chain[3]).spanId },
      ]);
    }
    expect([receiver.spans.length, lines.length]).toEqual([200 * 6 + 50, 600]);
  });

  it('sells, adds up, fails on purpose, and makes its own traffic', async () => {
    const { call, metricsUrl } = await startShop([]);
    const answers = [];
    for (const request of [
      'POST checkout',
      'POST items/teapot?amount=2',
      'POST items/samovar?amount=9',
      'POST items/kettle',
      'DELETE items/kettle',
      'POST checkout',
    ]) {
      const [method, path] = request.split(' ');
      const { status, body } = await call(method, `/api/baskets/me/${path}`);
      answers.push(`${status} ${body.cents ?? body.type ?? body.error}`);
    }
    expect(answers).toEqual([
      '500 An empty basket cannot be checked out.',
      '200 Added',
      '409 OutOfStock',
      '200 Added',
      '200 Removed',
      '200 4300',
    ]);
    expect([
      (await call('GET', '/api/calculator/sum?x=1&y=2')).body.value,
      (await call('GET', '/api/calculator/sum?x=one')).status,
    ]).toEqual([3, 400]);
    await eventually(async () =>
      expect(await (await fetch(metricsUrl)).text()).toMatch(/^actor_running.*"Basket".* [2-9]\d*$/m),
    );
  });
});

it('the upper-caser pairs its lines by token', async () => {
  const lines = jsonLines((await runScript('examples/upper-caser.ts')).stdout);
  const tokensOf = (path) => lines.filter((line) => line.actor_path === path).map((line) => line.trace_token);
  const tokens = tokensOf('/user/upper-caser');
  expect(tokensOf('/user/upper-caser/length-calculator')).toEqual(tokens);
  expect([new Set(tokens).size, tokens.slice(5)]).toEqual([10, [1, 2, 3, 4, 5].map((n) => `greeting-${n}`)]);
});

it('the session example prints its trace', async () => {
  expect((await runScript('examples/session.ts')).stdout).toBe(
    'getSessionInfo {}\n  Sessions.fetchUser {"session.id":"s-42"}\n  fetchPermissions {"user.id":7}\n',
  );
});

it('the order workflow gives one trace for each order', async () => {
  const start = ['  actor.start: order', '  actor.receive: order.Submit', '    actor.invoke: charge', '      bank'];
  expect((await runScript('examples/xstate-order.ts')).stdout.split('\n')).toEqual([
    'order 1: shipped',
    'order 2: declined',
    'checkout',
    ...start,
    '      actor.receive: charge.xstate.promise.resolve',
    '        actor.receive: order.xstate.done.actor.payment',
    '          actor.receive: order.xstate.after.20.order.packing',
    'checkout',
    ...start,
    '      actor.receive: charge.xstate.promise.reject',
    '        actor.receive: order.xstate.error.actor.payment',
    'errors: 1',
    '',
  ]);
});

it('the stream of readings reaches its actors, each reading in a trace of its own', async () => {
  const { stdout } = await runScript('examples/stream-to-actors.ts');
  expect(stdout).toBe(`stream.operator: readings.cellar
  stream.operator: readings.merge
    stream.operator: readings.parse
      stream.operator: readings.store
        actor.ask: Router.Reading
          actor.receive: Room.Reading
5 lines, 4 readings, 5 traces
`);
});
