/** Files as people save them. */
import { loadSettings } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { loadFile, printedWarnings, problemsOf } from '../support/settings.js';

const SAMPLES = {
  'a.conf':
    '# note\nservice-name = "café"\ntracing {\n  lifecycle = off\n  max-trace-age = 5s\n  start.includes = ["/user/*"]\n}\n',
  'a.json':
    '// note\n{\n  "service-name": "café",\n  "tracing": {\n    "lifecycle": false,\n    "max-trace-age": "5s",\n    "start": { "includes": ["/user/*",] },\n  },\n}\n',
  'a.yaml':
    '# note\nservice-name: café\ntracing:\n  lifecycle: off\n  max-trace-age: 5s\n  start:\n    includes: ["/user/*"]\n',
};
const EXPECTED = loadSettings({
  configFile: false,
  serviceName: 'café',
  tracing: { lifecycle: false, maxTraceAge: 5000, start: { includes: ['/user/*'] } },
});
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe.each(Object.entries(SAMPLES))('%s', (name, text) => {
  it.each(
    Object.entries({
      'as it is': text,
      'a byte-order mark': `\ufeff${text}`,
      'UTF-16': utf16(`\ufeff${text}`),
      'UTF-16 with no mark': utf16(text),
      'UTF-16, big-endian': utf16(`\ufeff${text}`).swap16(),
      CRLF: text.replaceAll('\n', '\r\n'),
      tabs: text.replaceAll('  ', '\t'),
      'no last newline': text.trimEnd(),
      camelCase: text.replace('max-trace-age', 'maxTraceAge'),
      'a word in capitals': text.replace(/off|false/, name === 'a.json' ? '"FALSE"' : 'Off'),
      '5 seconds': text.replace('5s', '5 seconds'),
      'bare milliseconds': text.replace(/"?5s"?/, '5000'),
      'one string for a list': text.replace(/\[("\/user\/\*"),?\]/, '$1'),
    }),
  )('reads the same with %s', (_, content) => {
    expect(loadFile(name, content)).toEqual(EXPECTED);
  });

  it.each(['', ' \n', '\ufeff', text.split('\n')[0]])('gives the defaults when it holds only %j', (content) => {
    expect(loadFile(name, content)).toEqual(loadSettings({ configFile: false }));
  });

  it('is refused by name in another encoding, past 1 MB, and past 100 levels', () => {
    expect(() => loadFile(name, Buffer.from(text, 'latin1'))).toThrow(/:[23]: This line is not valid UTF-8/);
    expect(() => loadFile(name, text.padEnd(2 ** 20 + 1))).toThrow('larger than 1 MB');
    for (const depth of [101, 20_000])
      expect(() => loadFile(name, `{"a": ${'['.repeat(depth)}${']'.repeat(depth)}}`)).toThrow('deeper than 100');
  });

  it.each([
    '{"__proto__": {"polluted": 1}}',
    '{"tags": {"__proto__": {"polluted": 1}}}',
    '{"constructor": {"prototype": {"polluted": 1}}}',
  ])('cannot pollute with %s', (content) => {
    expect(() => loadFile(name, content)).toThrow(/__proto__|constructor/);
    expect({}.polluted).toBeUndefined();
  });
});

it.each(['On', 'TRUE', 'yes', '"on"'])('reads %s as on', (word) => {
  expect(
    [
      loadFile('a.conf', `tracing.system-messages = ${word}`),
      loadFile('a.yaml', `tracing.system-messages: ${word}`),
    ].map(({ tracing }) => tracing.systemMessages),
  ).toEqual([true, true]);
});

it.each([
  ['a.conf', 'actors {\n  /user/* { tracing.enabled = off }\n}', /:2: .*Quote/],
  ['a.conf', 'otlp.endpoint = http://localhost:4318', /:1: .*Quote/],
  ['a.yaml', 'metrics:\n  track:\n    includes: [**/a]', /:3: .*in quotes/],
  ['a.yaml', 'tags: {}\ntags: {}', 'given twice'],
  ['a.yaml', 'a: &a [*a]', 'cycle'],
  ['a.json', '{\n  "tags": {,}\n}', ':2: This is not JSON'],
  ['a.json', '[]', 'an object of settings'],
  ['a.toml', '', 'ends in .conf'],
])('says what is wrong with %s: %j', (name, content, cause) => {
  expect(() => loadFile(name, content)).toThrow(cause);
});

it('keeps a version as it was written, and a tag with a dot as one tag', () => {
  for (const [name, content] of [
    ['a.conf', 'tags { app.version = 1.10 }'],
    ['a.yaml', 'tags:\n  app.version: 1.10'],
  ]) {
    expect(loadFile(name, content).tags).toEqual({ 'app.version': '1.10' });
  }
});

it.each([
  ['propagation += b3', { propagation: ['w3c', 'b3'] }],
  ['actorscope { propagation += b3, propagation += jaeger }', { propagation: ['w3c', 'b3', 'jaeger'] }],
  ['propagation = [jaeger], propagation += b3', { propagation: ['jaeger', 'b3'] }],
  ['propagation = ${propagation} [b3]', { propagation: ['w3c', 'b3'] }],
  ['metrics.autoGrouping { includes += "/a" }', { metrics: { autoGrouping: { includes: ['**', '/a'] } } }],
  ['metrics.groups.g.includes += "/a"', { metrics: { groups: { g: { includes: ['/a'] } } } }],
  [
    'key-formatter.replacements += { from = x, to = y }',
    { keyFormatter: { replacements: [...EXPECTED.keyFormatter.replacements, { from: 'x', to: 'y' }] } },
  ],
])('adds to the default of a list: %s', (text, options) => {
  expect(loadFile('a.conf', text)).toEqual(loadSettings({ configFile: false, ...options }));
});

it('adds a bucket to the usual ones', () => {
  const { durationBuckets } = loadFile('a.conf', 'metrics.duration-buckets += 1m').metrics;
  expect([durationBuckets.length, durationBuckets[0], durationBuckets.at(-1)]).toEqual([21, 0.01, 60_000]);
});

it.each([
  ['a.yaml', 'tracing.messages.excludes: A, B\npropagation: w3c, b3'],
  ['a.yaml', 'tracing.messages.excludes: |\n  A\n  B\npropagation: w3c,b3'],
  ['a.json', '{ "tracing.messages.excludes": "A,B", "propagation": "w3c, b3" }'],
  ['a.conf', 'tracing.messages.excludes = "A, B", propagation = "w3c,b3"'],
])('reads a list with commas in %s: %j', (name, text) => {
  expect(loadFile(name, text)).toMatchObject({
    tracing: { messages: { excludes: ['A', 'B'] } },
    propagation: ['w3c', 'b3'],
  });
});

it.each([
  ['a.yaml', 'tracing.actors.includes: /user/a, b', 'read as one item'],
  ['a.yaml', 'metrics.track.includes: /user/a, /user/**', 'every actor'],
  ['a.conf', 'http.server.paths.includes += "/api/**"', 'adds nothing'],
  ['a.yaml', 'service-name: ${NAME}', 'Only HOCON replaces'],
  ['a.yaml', 'service-name: “shop”', 'typographic quotes'],
  ['a.conf', 'service-name = "${NAME}"', 'inside quotes'],
  ['a.conf', "service-name = 'shop'", 'only straight double quotes'],
  ['a.yaml', 'actorscope:\n\u00a0\u00a0service-name: shop', ':2: This line has a no-break space'],
  ['a.yaml', 'tracing.messages.excludes:\n  -\u00a0Tick', ':2: This line has a no-break space'],
])('warns of %s: %j', (name, text, warning) => {
  const warnings = printedWarnings();
  loadFile(name, text);
  expect(warnings[0]).toContain(warning);
});

describe.each(Object.entries(SAMPLES))('pasted into %s', (name, text) => {
  it('a Markdown fence is named', () => {
    expect(() => loadFile(name, `\`\`\`${name.slice(2)}\n${text}\`\`\`\n`)).toThrow(
      'Line 1 has the fence of a Markdown code block',
    );
  });

  it('a zero-width space is named', () => {
    expect(() => loadFile(name, text.replace('lifecycle', 'life\u200bcycle'))).toThrow('an invisible character');
  });

  it('no-break spaces are named, except in HOCON, where they are spaces', () => {
    const load = () => loadFile(name, text.replaceAll('  ', '\u00a0\u00a0'));
    if (name === 'a.conf') expect(load()).toEqual(EXPECTED);
    else expect(load).toThrow('no-break space');
  });
});

describe('the total', () => {
  const lines = (length, line) => Array.from({ length }, (_, index) => line(index)).join('\n');

  it('of what aliases stand for is limited, in values, text and depth', () => {
    const doubling = `v0: &v0 x\n${lines(60, (n) => `v${n + 1}: &v${n + 1} [*v${n}, *v${n}]`)}`;
    const long = `v: &v ${'x'.repeat(100_000)}\nw: [${'*v,'.repeat(300)}]`;
    for (const text of [doubling, long]) expect(() => loadFile('a.yaml', text)).toThrow('more than 200000 values');
    const deep = `v0: &v0 x\n${lines(101, (n) => `v${n + 1}: &v${n + 1} [*v${n}]`)}`;
    expect(() => loadFile('a.yaml', deep)).toThrow('deeper than 100');
  });

  it('leaves an alias the value of the latest anchor before it', () => {
    const text =
      'tags: { a: &x 1, b: *x, c: &x 2, d: *x }\nresource-attributes: &m { k: v }\nmetric-tags: { <<: *m, l: *x }';
    expect(loadFile('a.yaml', text)).toMatchObject({ tags: { a: 1, b: 1, c: 2, d: 2 }, metricTags: { k: 'v', l: 2 } });
  });

  it('of the included files is limited', () => {
    const others = { 'part.conf': `#${'x'.repeat(900_000)}` };
    const load = (times) =>
      loadFile(
        'a.conf',
        lines(times, () => 'include "part.conf"'),
        others,
      );
    expect(load(2)).toEqual(loadSettings({ configFile: false }));
    expect(() => load(3)).toThrow(':3: The included files are together larger than 2 MB');
  });

  it('of the problems that are listed is limited', () => {
    const problems = problemsOf(() =>
      loadFile(
        'a.conf',
        lines(5000, (n) => `k${n} = 1`),
      ),
    );
    expect([problems.length, problems.at(-1).message]).toEqual([101, 'From here on, no more are listed.']);
  });
});
