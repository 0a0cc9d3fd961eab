/** Files that hold more than our settings, or are not where we look first. */
import { symlinkSync } from 'node:fs';
import { loadSettings } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { inFolder, loadFile, printedWarnings } from '../support/settings.js';

const SHOP = loadSettings({ configFile: false, serviceName: 'shop' });
const DEFAULTS = loadSettings({ configFile: false });

describe("the application's own part of a file", () => {
  it.each([
    'db.password = ${NOT_SET_ANYWHERE}',
    'metrics.key = ${NOT_SET_ANYWHERE}',
    'a = ${b}, b = ${a}',
    'db { include classpath("db.conf") }',
    'db { include required("gone.conf") }',
    'service-name = orders, metrics { enabled = true, reporter = jmx }',
    'http.port = 80, tracing = [1], actors = 4',
    'propagation += other',
  ])('is left alone: %s', (own) => {
    const warnings = printedWarnings();
    expect([loadFile('a.conf', `${own}\nname = shop\nactorscope.service-name = \${name}`), warnings]).toEqual([
      SHOP,
      [],
    ]);
  });

  it.each([
    ['db.name = ${NOT_SET_ANYWHERE}', 'neither a key nor'],
    ['db { name = x, include classpath("db.conf") }', 'Only local files'],
  ])('has to be right where our block uses it: %s', (own, cause) => {
    expect(() => loadFile('a.conf', `${own}\nactorscope.service-name = \${db.name}`)).toThrow(cause);
  });
});

describe('the block', () => {
  it.each([
    ['a.yaml', 'actorscope: {}\nactorscope.service-name: shop'],
    ['a.yaml', 'actorscope.service-name: shop\nown: 1'],
    ['a.json', '{ "actorscope": {}, "ActorScope": { "serviceName": "shop" } }'],
    ['a.conf', 'actor-scope.service-name = shop, own = 1'],
  ])('may have another spelling in %s: %j', (name, text) => {
    expect(loadFile(name, text)).toEqual(SHOP);
  });

  it.each([
    ['actorscope.service-name: other', 'given twice'],
    ['Actorscope: { typo: 1 }', 'no such setting'],
    ['actorscop: { tags: { a: b } }', 'actorscop: It is not read'],
    ['ACTORSCOPE_TAGS__A: b', 'It is not read'],
    ['tracing: { lifecycle: off, typo: 1 }', ':2: tracing.lifecycle: It stands outside'],
  ])('has a warning beside it for %s', (text, warning) => {
    const warnings = printedWarnings();
    expect([loadFile('a.yaml', `actorscope: { service-name: shop }\n${text}`), warnings]).toEqual([
      SHOP,
      [expect.stringContaining(warning)],
    ]);
  });
});

describe('without a file that is named', () => {
  const BLOCK = 'akka.loglevel = ${NOT_SET_ANYWHERE}\nactorscope.service-name = shop';

  it.each([
    [{ 'application.conf': BLOCK }, SHOP],
    [{ 'config/application.conf': BLOCK, 'application.conf': 'own = 1' }, SHOP],
    [{ 'conf/application.conf': 'include "more"', 'conf/more.conf': BLOCK }, SHOP],
    [{ 'application.conf': BLOCK, 'config/actorscope.yaml': '' }, DEFAULTS],
    [{ 'application.conf': 'service-name = own' }, DEFAULTS],
    [{ 'application.conf': '[section]\nnot * hocon' }, DEFAULTS],
    [{ 'application.conf': Buffer.of(0xe9, 0x20, 0x20) }, DEFAULTS],
  ])('application.conf counts if it has a block, and no file of ours is there (%#)', (files, settings) => {
    const warnings = printedWarnings();
    inFolder(files);
    expect([loadSettings(), warnings]).toEqual([settings, []]);
  });

  it.each([
    [{ 'application.conf': `${BLOCK}\nactorscope.prometheus.port = many` }, SHOP, ':3: prometheus.port'],
    [{ 'application.conf': `${BLOCK}\nactorscope.metrics.track.includes = "**"` }, SHOP, 'every actor'],
    [{ 'application.conf': `${BLOCK}\ninclude classpath("x")` }, DEFAULTS, 'application.conf gives no settings'],
    [{ 'actorscope.conf.txt': BLOCK }, DEFAULTS, 'actorscope.conf.txt: It is not read'],
  ])('a mistake in a file that we have come across is a warning (%#)', (files, settings, warning) => {
    const warnings = printedWarnings();
    inFolder(files);
    expect([loadSettings(), warnings]).toEqual([settings, [expect.stringContaining(warning)]]);
  });

  it.each(['db.password secret', 'actorscope.otlp.headers = "Authorization=secret"'])(
    'no warning quotes %s',
    (line) => {
      const warnings = printedWarnings();
      inFolder({ 'application.conf': `${BLOCK}\n${line}` });
      loadSettings();
      expect(warnings).toEqual([expect.stringMatching(/^(?!.*secret).*application.conf:3/)]);
    },
  );

  it('a link that leads nowhere is a warning, and an error if it is named', () => {
    const warnings = printedWarnings();
    inFolder({ 'config/actorscope.conf': 'include "part"\nservice-name = shop' });
    for (const link of ['actorscope.yaml', 'config/part.conf']) symlinkSync('gone', link);
    expect([loadSettings(), warnings]).toEqual([
      SHOP,
      [expect.stringMatching(/actorscope.yaml: This is a link/), expect.stringMatching(/part.conf: This is a link/)],
    ]);
    expect(() => loadSettings({ configFile: 'actorscope.yaml' })).toThrow('link that leads to no file');
  });
});

describe('an included .properties file', () => {
  it('is read as Java does, below a .conf of the same name', () => {
    const properties = [
      '# note',
      '! note \\',
      'service-name=caf\\u00e9',
      '  metrics.max-series : 5',
      'metrics.max-message-types 6',
      'tracing.messages.excludes = A, \\',
      '    B',
      'tags.a\\ b = x=y\\\\',
      'tags.latin = é',
      'tags = overridden by the keys below it',
    ].join('\r\n');
    const others = { 'p.properties': Buffer.from(properties, 'latin1'), 'p.conf': 'metrics.max-series = 7' };
    expect(loadFile('a.conf', 'actorscope { include "p" }', others)).toMatchObject({
      serviceName: 'café',
      metrics: { maxSeries: 7, maxMessageTypes: 6 },
      tracing: { messages: { excludes: ['A', 'B'] } },
      tags: { 'a b': 'x=y\\', latin: 'é' },
    });
  });

  it.each(['path=C:\\users', 'prometheus.port=${PORT}', 'tracing=true', 'actorscope.version=1', 'propagation.a=b'])(
    'is left out if it is not named, and spoils the settings: %s',
    (properties) => {
      const text =
        'prometheus.port = 9500, tracing.lifecycle = off, propagation = b3\ninclude "p"\npropagation += jaeger';
      const expected = loadFile('a.conf', text);
      const warnings = printedWarnings();
      expect([loadFile('a.conf', text, { 'p.properties': properties }), expected.propagation, warnings]).toEqual([
        expected,
        ['b3', 'jaeger'],
        [expect.stringContaining('is left out')],
      ]);
    },
  );

  it('may have keys for something else', () => {
    const warnings = printedWarnings();
    const others = { 'p.properties': 'service-name=shop\njdbc.url=x' };
    expect([loadFile('a.conf', 'include "p.properties"', others), warnings]).toEqual([
      SHOP,
      [expect.stringContaining('p.properties:2: jdbc: There is no such setting')],
    ]);
  });
});
