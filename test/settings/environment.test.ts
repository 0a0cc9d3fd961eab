/** Variables as env files, charts and people set them. */
import { loadSettings, span } from 'actorscope';
import { expect, it, vi } from 'vitest';
import { started } from '../support/started.js';
import { fileWith, loadFile, printedWarnings } from '../support/settings.js';

function loadWith(variables) {
  const warnings = printedWarnings();
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  return { settings: loadSettings(), warnings };
}

const excluding = (...excludes) => ({ tracing: { messages: { excludes } } });
const EXCLUDES = 'ACTORSCOPE_TRACING__MESSAGES__EXCLUDES';

it.each([
  ...['"shop"', "'shop'", '“shop”', '"shop"\r'].map((text) => [
    { ACTORSCOPE_SERVICE_NAME: text },
    { serviceName: 'shop' },
  ]),
  [{ OTEL_SERVICE_NAME: '"shop"' }, { serviceName: 'shop' }],
  [{ ACTORSCOPE_PROMETHEUS__PORT: '"9500"' }, { prometheus: { port: 9500 } }],
  [{ ACTORSCOPE_PROMETHEUS__PORT: '""' }, {}],
  [{ ACTORSCOPE_TAGS__TEAM: 'a "b" c\r' }, { tags: { team: 'a "b" c' } }],
  ...['"A,B"', '"A","B"', "'A', 'B'", '\'["A", "B"]\''].map((text) => [{ [EXCLUDES]: text }, excluding('A', 'B')]),
  [{ [EXCLUDES]: '{A,B}x,regex:a{1,2},/b,class:C' }, excluding('{A,B}x', 'regex:a{1,2}', '/b', 'class:C')],
  [{ [EXCLUDES]: '"["A","B"]"' }, excluding('A', 'B')],
  ...[
    'actorscope_metrics__max_series',
    'Actorscope__Metrics__MaxSeries',
    'actorscope.metrics.max-series',
    '\ufeffACTORSCOPE_METRICS__MAX_SERIES ',
  ].map((name) => [{ [name]: '5' }, { metrics: { maxSeries: 5 } }]),
  [{ ACTORSCOPE_METRIC_TAGS__DATA_CENTER: 'x' }, { metricTags: { data_center: 'x' } }],
  [{ ACTORSCOPE_STREAMS__importOrders__FLOWS: 'on' }, { streams: { importOrders: { flows: true } } }],
  [{ ACTORSCOPE_STATSD__HOST: 'udp://statsd.example:9125' }, { statsd: { host: 'statsd.example', port: 9125 } }],
  [{ ACTORSCOPE_GRAPHITE__HOST: '[::1]:2004' }, { graphite: { host: '::1', port: 2004 } }],
  [{ ACTORSCOPE_STATSD__PORT: '7', ACTORSCOPE_STATSD__HOST: 'h:9125' }, { statsd: { host: 'h', port: 7 } }],
  [
    { ACTORSCOPE_CONSOLE__ALLOWED_HOSTS: 'https://a.example/,b:9465' },
    { console: { allowedHosts: ['a.example', 'b'] } },
  ],
  [
    { ACTORSCOPE_VERSION: '1.2', ACTORSCOPE_PORT: 'tcp://10.0.0.1:80', ACTORSCOPE_CONSOLE_PORT: 'tcp://10.0.0.1:80' },
    {},
  ],
])('reads %j, with no warning', (variables, options) => {
  const expected = loadSettings(options);
  expect(loadWith(variables)).toEqual({ settings: expected, warnings: [] });
});

it.each([
  [{ ACTORSCOPE_TAGS_URL: 'x' }, {}, 'Two underscores'],
  [{ [EXCLUDES]: 'regex:A.*,B' }, excluding('regex:A.*,B'), 'one regular expression'],
  [{ ACTORSCOPE_STATSD__HOST: ':9000' }, { statsd: { host: ':9000' } }, 'no host'],
  [{ ACTORSCOPE_OTLP__ENDPOINT: 'tcp://me:secret@c' }, {}, "'tcp://***@c'"],
  [{ ACTORSCOPE_ENABLED: 'false' }, {}, 'no such setting'],
  [{ ACTORSCOPE_CONSOLE_URL: 'http://x' }, {}, 'no such setting'],
  [{ Actorscope_Metrics__Max_Series: 'many' }, {}, "not 'many'. It is ignored"],
  [{ actorscope_service_name: 'b', ACTORSCOPE_SERVICE_NAME: 'a' }, { serviceName: 'a' }, 'given twice'],
  [{ actorscope_sampler__probability: '0.5' }, {}, 'no effect'],
  [{ actorscope_config: 'gone.conf' }, {}, 'does not exist'],
  [{ ACTORSCOPE_OTLP__ENDPOINT: 'tcp://jaeger:4318' }, {}, 'http://'],
  [{ ACTORSCOPE_STATSD__HOST: 'tcp://h' }, { statsd: { host: 'h' } }, 'always udp'],
  [
    { ACTORSCOPE_CONSOLE__ENABLED: 'on', ACTORSCOPE_CONSOLE__HOST: 'tcp://0.0.0.0' },
    { console: { enabled: true } },
    'needs a token',
  ],
  [{ ACTORSCOPE_METRICS__TRACK__INCLUDES: '"/user/**"' }, {}, 'every actor'],
  [{ ACTORSCOPE_CONSOLE__TOKEN: '"fourteen-chars"' }, { console: { token: '"fourteen-chars"' } }, 'quotes'],
  [{ ACTORSCOPE_SERVICE_NAME: '${NAME}' }, { serviceName: '${NAME}' }, 'nothing has replaced'],
  [{ ACTORSCOPE_SERVICE_NAME: 'a # b' }, { serviceName: 'a # b' }, 'comment'],
  [{ OTEL_PROPAGATORS: 'b3multi, xray' }, { propagation: ['b3-multi'] }, 'item "xray"'],
  [{ OTEL_PROPAGATORS: 'xray' }, {}, 'OTEL_PROPAGATORS is ignored'],
  [
    { OTEL_METRICS_EXPORTER: 'otlp,console' },
    { otlp: { metrics: { enabled: true } }, prometheus: { enabled: false } },
    'item "console"',
  ],
  [{ OTEL_RESOURCE_ATTRIBUTES: 'oops,service.name=50%' }, { serviceName: '50%' }, 'item 1'],
])('starts with %j, and warns', (variables, options, warning) => {
  const expected = loadSettings(options);
  expect(loadWith(variables)).toEqual({ settings: expected, warnings: [expect.stringContaining(warning)] });
});

it.each(['% ', '%\r', ' %', '"%"'])('finds the file at %j', (spelling) => {
  const path = spelling.replace('%', fileWith('a.conf', 'service-name = found'));
  expect([loadSettings({ configFile: path }), loadWith({ ACTORSCOPE_CONFIG: path }).settings]).toMatchObject(
    Array(2).fill({ serviceName: 'found' }),
  );
});

it('gives a substitution a variable without its quotes, and takes an empty one as not set', () => {
  vi.stubEnv('PORT', '').stubEnv('NAME', '"shop"').stubEnv('TYPES', 'A, B');
  const text =
    'prometheus { port = 9500, port = ${?PORT} }, service-name = ${NAME}, tracing.messages.excludes = ${TYPES}';
  expect(loadFile('a.conf', text)).toMatchObject({
    prometheus: { port: 9500 },
    serviceName: 'shop',
    ...excluding('A', 'B'),
  });
});

it('exports the good resource attributes and headers beside a bad one, and shows no secret', async () => {
  vi.stubEnv('OTEL_RESOURCE_ATTRIBUTES', `"region=eu,oops,build=YQ==,long=${'x'.repeat(300)},team=a%2Cb"`);
  vi.stubEnv('OTEL_EXPORTER_OTLP_HEADERS', 'x-key=YQ==,Authorization: secret,bad name=secret');
  const { exported, receiver, messages } = await started();
  span('work', () => {});
  expect((await exported())[0].resource).toMatchObject({
    region: 'eu',
    build: 'YQ==',
    long: 'x'.repeat(300),
    team: 'a,b',
  });
  expect(receiver.requests[0].headers['x-key']).toBe('YQ==');
  expect(messages()).toEqual([
    expect.stringContaining('OTEL_RESOURCE_ATTRIBUTES: Its item 2'),
    expect.stringMatching(/^(?!.*secret).*OTEL_EXPORTER_OTLP_HEADERS/),
  ]);
});

it('leaves a substitution empty, or in its quotes, where only that is valid', () => {
  vi.stubEnv('SUFFIX', '').stubEnv('TOKEN', '"fourteen-chars"');
  const warnings = printedWarnings();
  const text = 'end = "-dev", end = ${?SUFFIX}, actorscope { service-name = "shop"${end}, console.token = ${TOKEN} }';
  expect(loadFile('a.conf', text)).toMatchObject({ serviceName: 'shop', console: { token: '"fourteen-chars"' } });
  expect(warnings).toEqual([expect.stringContaining('quotes')]);
});
