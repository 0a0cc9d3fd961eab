/** Files as people save them. */
import { loadSettings } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { loadFile } from '../support/settings.js';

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
