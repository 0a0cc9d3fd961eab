import { instrument, loadSettings } from 'actorscope';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { bareSystem } from '../support/actors.js';
import { fileWith, inFolder, loadFile, printedWarnings, problemsOf } from '../support/settings.js';

it('takes options, then ACTORSCOPE_*, then OTEL_*, then the file, then the defaults', () => {
  const configFile = fileWith('a.conf', 'service-name = file, metrics.max-series = 7');
  const names = [loadSettings({ configFile: false }).serviceName, loadSettings({ configFile }).serviceName];
  for (const [name, value] of [
    ['OTEL_SERVICE_NAME', 'otel'],
    ['ACTORSCOPE_SERVICE_NAME', 'ours'],
  ]) {
    vi.stubEnv(name, value);
    names.push(loadSettings({ configFile }).serviceName);
  }
  const all = loadSettings({ configFile, serviceName: 'code', metrics: { maxMessageTypes: 9, maxSeries: undefined } });
  expect([...names, all.serviceName]).toEqual([null, 'file', 'otel', 'ours', 'code']);
  expect(all.metrics).toMatchObject({ maxSeries: 7, maxMessageTypes: 9, seriesRetention: 300_000 });
});

it('lets an off switch in a lower source win', () => {
  const configFile = fileWith('a.conf', 'tracing.enabled = off');
  vi.stubEnv('ACTORSCOPE_METRICS__ENABLED', 'off');
  expect(loadSettings({ configFile, tracing: { enabled: true }, metrics: { enabled: true } })).toMatchObject({
    tracing: { enabled: false },
    metrics: { enabled: false },
  });
});

it('reads numbers, lists and tables from the environment', () => {
  vi.stubEnv('ACTORSCOPE_METRICS__MAX_SERIES', '50').stubEnv('ACTORSCOPE_TRACING__MESSAGES__EXCLUDES', 'Tick, Ping');
  vi.stubEnv('ACTORSCOPE_ACTORS', '{ "/user/a" { tracing.enabled = off } }').stubEnv(
    'ACTORSCOPE_THRESHOLDS__MAILBOX_TIME',
    'off',
  );
  vi.stubEnv('ACTORSCOPE_DEMO_SERVICE_HOST', '10.0.0.1');
  expect(loadSettings({ configFile: false })).toMatchObject({
    metrics: { maxSeries: 50 },
    tracing: { messages: { excludes: ['Tick', 'Ping'] } },
    actors: { '/user/a': { tracing: { enabled: false } } },
    thresholds: { mailboxTime: null },
  });
});

it('ignores a bad OTEL_* variable with a warning, and lets an endpoint in code outrank their URL', () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'grpc').stubEnv(
    'OTEL_EXPORTER_OTLP_TRACES_ENDPOINT',
    'http://env/v1/traces',
  );
  expect(loadSettings({ configFile: false }).otlp).toMatchObject({
    protocol: 'http/protobuf',
    traces: { url: 'http://env/v1/traces' },
  });
  expect(printed.mock.calls[0][1]).toContain('OTEL_EXPORTER_OTLP_PROTOCOL is ignored');
  expect(loadSettings({ configFile: false, otlp: { endpoint: 'http://code' } }).otlp.traces.url).toBeNull();
});

describe('the file', () => {
  it.each(['actorscope.conf', 'actorscope.json', 'config/actorscope.yaml', 'config/actorscope.yml'])(
    'is found at %s',
    (name) => {
      inFolder({ [name]: '{ "service-name": "found" }' });
      expect([loadSettings().serviceName, loadSettings({ configFile: false }).serviceName]).toEqual(['found', null]);
    },
  );

  it('is the one that is named, and must exist', () => {
    const folder = inFolder({ 'actorscope.conf': 'service-name = usual', 'other.conf': 'service-name = other' });
    vi.stubEnv('ACTORSCOPE_CONFIG', join(folder, 'other.conf'));
    expect([loadSettings().serviceName, loadSettings({ configFile: 'actorscope.conf' }).serviceName]).toEqual([
      'other',
      'usual',
    ]);
    expect(() => loadSettings({ configFile: 'gone.conf' })).toThrow('gone.conf: The file does not exist.');
  });

  it('is not guessed among two', () => {
    inFolder({ 'actorscope.conf': '', 'actorscope.yaml': '' });
    expect(() => loadSettings()).toThrow('actorscope.yaml exists too');
  });

  it("may hold the settings in a block beside the application's own, and warns of one of ours outside", () => {
    expect(loadFile('app.conf', 'database.url = x\nactorscope.serviceName = inside').serviceName).toBe('inside');
    const warnings = printedWarnings();
    expect(loadFile('app.conf', 'actorscope {}\ntracing.enabled = off').tracing.enabled).toBe(true);
    expect(warnings).toEqual([expect.stringContaining(':2: tracing.enabled: It stands outside')]);
  });
});

describe('mistakes', () => {
  it.each([
    ['a.conf', 'metrics {\n  max-serise = 1\n  max-series = many\n}\ntracing.max-trace-age = 5 parsecs'],
    ['a.yaml', 'metrics:\n  max-serise: 1\n  max-series: many\ntracing:\n  max-trace-age: 5 parsecs'],
    [
      'a.json',
      '{ "metrics": {\n  "max-serise": 1,\n  "max-series": "many"\n},\n"tracing": { "maxTraceAge": "5 parsecs" } }',
    ],
  ])('in %s are all listed, with line, key and the nearest key', (name, content) => {
    const configFile = fileWith(name, content);
    vi.stubEnv('ACTORSCOPE_SAMPLER__TYP', 'never');
    expect(problemsOf(() => loadSettings({ configFile, prometheus: { port: 70_000 } }))).toMatchObject([
      { source: configFile, line: 2, key: 'metrics.max-serise', message: expect.stringContaining('max-series') },
      { line: 3, key: 'metrics.max-series', message: expect.stringContaining("not 'many'") },
      { line: 5, key: 'tracing.max-trace-age' },
      { source: 'ACTORSCOPE_SAMPLER__TYP', message: expect.stringContaining('type') },
      { source: 'options', key: 'prometheus.port' },
    ]);
  });

  it.each([
    [{ tracing: { actors: { includes: ['regex:('] } } }, 'regular expression'],
    [{ tracing: { actors: { includes: [/a/] } } }, '"regex:a"'],
    [{ tracing: { filter: 'yes' } }, 'a function'],
    [{ metrics: { maxSeries: 1, 'max-series': 2 } }, 'given twice'],
    [{ metrics: { groups: { _other: {} } } }, "A group's name"],
    [{ otlp: { endpoint: 'localhost:4318' } }, 'http://'],
    [{ otlp: { headers: { a: 'x\r\nb: y' } } }, 'one line'],
    [{ metrics: { track: { includes: 'worker-*' } } }, 'Write "/user/worker-*"'],
    [{ actors: { basket: {} } }, "matches no actor's path"],
    [{ sampler: { probability: 0.5 } }, 'no effect unless'],
    [{ logger: console }, 'a pino logger'],
    ['text', 'an object'],
  ])('in options are refused (%#)', (options, cause) => {
    expect(() => loadSettings(options)).toThrow(cause);
  });

  it("include the process's settings given to instrument()", () => {
    expect(() => instrument(bareSystem().system, { serviceName: 'x' })).toThrow('Pass it to startTelemetry()');
  });
});

describe('the doomsday guard', () => {
  const track = (includes, further) => () =>
    loadSettings({ configFile: false, metrics: { track: { includes }, ...further } });

  it.each([
    '**',
    'glob:**',
    '/user/**',
    'user/**',
    '/**',
    '*/user/**',
    'shop/**',
    'shop/user/**',
    '**/*',
    'regex:.*',
    'regex:/user/.+',
    'class:*',
    'class:**',
    ['/user/*', '/user/*/**'],
  ])('refuses %s', (pattern) => {
    expect(track(pattern)).toThrow(/every actor.*groups.*narrower pattern.*doomsday-wildcard = on/);
    expect(track(pattern, { doomsdayWildcard: true })).not.toThrow();
  });

  it.each(['/user/*', '/user/workers/**', 'class:Basket*', '/system/**', '**/coordinator'])('allows %s', (pattern) => {
    expect(track(pattern)).not.toThrow();
  });

  it("covers entries of actors, and knows the system's name", () => {
    expect(() => loadSettings({ configFile: false, actors: { '/user/**': { metrics: { track: true } } } })).toThrow(
      'every actor',
    );
    expect(() => instrument(bareSystem().system, { metrics: { track: { includes: 'regex:a.p/.*' } } })).toThrow(
      'every actor',
    );
  });
});

it('says how a variable is spelled', () => {
  vi.stubEnv('ACTORSCOPE_METRICS_MAX_SERIES', '5');
  expect(() => loadSettings({ configFile: false })).toThrow('Two underscores stand for a dot');
});

it('refuses to track every actor by way of inheritance', () => {
  const load = (pattern) => () =>
    loadSettings({ configFile: false, actors: { [pattern]: { propagateToChildren: true, metrics: { track: true } } } });
  expect(load('/user/*')).toThrow(/every actor/);
  expect(load('/user/shop')).not.toThrow();
});

it("takes OpenTelemetry's variables for each signal, below a setting in code", () => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  vi.stubEnv('OTEL_EXPORTER_OTLP_METRICS_PROTOCOL', 'http/json').stubEnv('OTEL_EXPORTER_OTLP_TRACES_TIMEOUT', '700');
  vi.stubEnv('OTEL_TRACES_SAMPLER', 'traceidratio').stubEnv('OTEL_TRACES_SAMPLER_ARG', 'half');
  expect(loadSettings({ configFile: false })).toMatchObject({
    otlp: {
      protocol: 'http/protobuf',
      timeout: 10_000,
      traces: { timeout: 700, protocol: null },
      metrics: { protocol: 'http/json' },
    },
    sampler: { type: 'probabilistic', probability: 1 },
  });
  expect(loadSettings({ configFile: false, otlp: { timeout: 5 } }).otlp.traces.timeout).toBe(null);
});
