import { SettingsError } from 'actorscope';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseHocon } from '../../src/settings/hocon/hocon.js';
import { loadFile } from '../support/settings.js';

const parse = (text) => JSON.parse(JSON.stringify(parseHocon(text, 'test.conf', { HOST: 'shop', EMPTY: '' })));

it.each([
  ['a.b.c = 1, a.b.d: 2', { a: { b: { c: 1, d: 2 } } }],
  ['"a.b" = 1, a."b.c".d = 2, two words = 3, "" = 4', { 'a.b': 1, a: { 'b.c': { d: 2 } }, 'two words': 3, '': 4 }],
  ['a { x = 1 }\na { y = 2 }\nb { x = 1 }\nb = null\nb { y = 2 }', { a: { x: 1, y: 2 }, b: { y: 2 } }],
  ['a = left  right  // note\nb = 5 s # note\nc = "x" y"z"', { a: 'left  right', b: '5 s', c: 'x yz' }],
  ['a = """one\n"two" \\n""""', { a: 'one\n"two" \\n"' }],
  [
    'a = [1\n2,\n3,], b = [1] [2], c = {x: 1} {y: 2}, d = [1 2]',
    { a: [1, 2, 3], b: [1, 2], c: { x: 1, y: 2 }, d: ['1 2'] },
  ],
  ['a += 1, a += 2, b { c = [0], c += x }', { a: [1, 2], b: { c: [0, 'x'] } }],
  ['a = ${b.c}, b.c = 1, b.c = 2, d = ${a} s', { a: 2, b: { c: 2 }, d: '2 s' }],
  ['base { x = 1, y = 1 }, more = ${base} { y = 2 }', { base: { x: 1, y: 1 }, more: { x: 1, y: 2 } }],
  ['path = a, path = ${path}"/b", o { x = 1, y = ${o.x} }', { path: 'a/b', o: { x: 1, y: 1 } }],
  [
    'a = x, a = ${?HOST}, b = x, b = ${?NONE}, c = [${?NONE}], d = ${?NONE}, e = ${EMPTY}',
    { a: 'shop', b: 'x', c: [], e: '' },
  ],
  ['a = ${missing}, a = 1, b = "${a}"', { a: 1, b: '${a}' }],
  ['{ a = true, b = truest, c = -1.5, d = null }', { a: true, b: 'truest', c: -1.5, d: null }],
])('reads %j', (text, expected) => {
  expect(parse(text)).toEqual(expected);
});

const doubling = (first, join) =>
  [`v0 = ${first}`, ...Array.from({ length: 60 }, (_, n) => `v${n + 1} = ${join(`\${v${n}}`)}`)].join('\n');

it.each([
  ['a = ${b}\nb = ${a}', 'cycle'],
  ['a { b = ${a} }', 'cycle'],
  ['a = ${nowhere}', 'neither a key nor an environment variable'],
  ['a = ${toString}', 'neither a key nor an environment variable'],
  ['a = [1] x', 'cannot be joined'],
  ['a =\nb { c = 1 }', ':1: A key has no value'],
  ['a =\nb = 1', ':1: A key has no value'],
  ['a = [1,,2]', 'Expected a value'],
  ['a..b = 1', 'a dot with nothing'],
  ['\na = "open', 'test.conf:2: A string is not closed'],
  ['a {', 'Expected "}"'],
  [`${'a.'.repeat(101)}a = 1`, 'deeper than 100'],
  [doubling('x', (it) => it + it), 'expand to too much'],
  [doubling('[]', (it) => `[${it}, ${it}]`), 'expand to too much'],
  ['include url("http://example.invalid/a.conf")', 'Only local files'],
  ['include "https://example.invalid/a.conf"', 'Only local files'],
  ['include "code.js"', 'Only HOCON and JSON'],
])('refuses (%#)', (text, cause) => {
  expect(() => parse(text)).toThrow(cause);
});

describe('an include', () => {
  it('is merged in its place, from beside the file, and may be missing unless it is required', () => {
    const others = {
      'parts/m.conf': 'max-series = 5, max-message-types = ${max-series}\ninclude "n"',
      'parts/n.json': '{"event-stream": false}',
    };
    const { metrics } = loadFile(
      'a.conf',
      'metrics { max-series = 1\ninclude "parts/m.conf"\nmailbox-size = off }\ninclude "gone"',
      others,
    );
    expect(metrics).toMatchObject({ maxSeries: 5, maxMessageTypes: 5, eventStream: false, mailboxSize: false });
    expect(() => loadFile('a.conf', 'include required("gone.conf")')).toThrow('does not exist');
  });

  it('names its own file in a problem, and the files of a cycle', () => {
    expect(() => loadFile('a.conf', 'include "b.conf"', { 'b.conf': '\nwrong = 1' })).toThrow('b.conf:2: wrong');
    expect(() => loadFile('a.conf', 'include "b.conf"', { 'b.conf': 'include "a.conf"' })).toThrow(
      /cycle: .*a.conf > .*b.conf > .*a.conf/,
    );
  });
});

describe('for any', () => {
  const whole = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.string({ unit: 'binary' }),
      fc.integer(),
      fc.constantFrom(true, false, null),
      fc.array(tie('value')),
      tie('object'),
    ),
    object: fc.dictionary(fc.string(), tie('value'), { maxKeys: 4 }),
  })).object;

  it('JSON object, the result is that object', () => {
    const property = fc.property(whole, fc.nat(2), (object, indent) => {
      const text = JSON.stringify(object, undefined, indent);
      expect(parse(text)).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 5, numRuns: 300 });
  });

  it('object written as paths, one to a line, the result is that object', () => {
    const lines = (value, path) =>
      value === null || typeof value !== 'object' || Array.isArray(value) || Object.keys(value).length === 0
        ? [`${path.join('.')} = ${JSON.stringify(value)} # note`]
        : Object.entries(value).flatMap(([key, child]) => lines(child, [...path, JSON.stringify(key)]));
    const property = fc.property(whole, (object) => {
      expect(parse(lines(object, ['root']).join('\n'))).toEqual(JSON.parse(JSON.stringify({ root: object })));
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });

  it('jumble of tokens, the result is an object or a SettingsError with a line', () => {
    const value = fc.constantFrom(
      '1',
      '${a}',
      '${?a}',
      '${?a.b}',
      '${?b}',
      '[',
      ']',
      '{',
      '}',
      '{b:${?a}}',
      '[${?b}]',
      '"',
      '"""',
      ' ',
      '\\',
      '.',
      '#',
      'null',
    );
    const field = fc.tuple(
      fc.constantFrom('a', 'b', 'a.b', '__proto__.x', 'include', ''),
      fc.constantFrom('=', '+=', ''),
      fc.array(value, { maxLength: 3 }),
    );
    const outcomes = new Set();
    const property = fc.property(fc.array(field, { maxLength: 4 }), (fields) => {
      try {
        outcomes.add(typeof parse(fields.map((parts) => parts.flat().join('')).join('\n')));
      } catch (error) {
        outcomes.add(error instanceof SettingsError && error.problems[0].line > 0 ? 'refused' : error);
      }
    });
    fc.assert(property, { seed: 7, numRuns: 10_000 });
    expect([outcomes, {}.x]).toEqual([new Set(['object', 'refused']), undefined]);
  });
});
