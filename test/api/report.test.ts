/** Everything that a release promises, written out. A change to the report is a change to that promise. */
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { ENTRIES } from '../../packaging/entries.js';
import { run } from '../../src/cli/commands.js';
import { settingRows } from '../../src/settings/listing.js';
import { load } from '../../src/settings/load.js';
import { kebab } from '../../src/settings/schema/nodes.js';
import { root } from '../../src/settings/schema/schema.js';
import { BUILT_IN } from '../../src/telemetry/metrics/built-in.js';
import { page, PAGES } from '../support/docs.js';
import { ROOT } from '../support/processes.js';

/** The types of the settings follow from the schema, which has its own report. */
const FROM_THE_SCHEMA = /settings\/schema\/(schema|\w+-schema)\.d\.ts$/;

function declarations() {
  const { options, fileNames } = ts.getParsedCommandLineOfConfigFile(
    join(ROOT, 'tsconfig.build.json'),
    { removeComments: true },
    ts.sys,
  );
  const files = new Map();
  ts.createProgram(fileNames, options).emit(undefined, (path, text) => files.set(path, text), undefined, true);
  const host = ts.createCompilerHost(options);
  const folders = new Set([...files.keys()].map(dirname));
  Object.assign(host, {
    readFile: (path) => files.get(path) ?? ts.sys.readFile(path),
    fileExists: (path) => files.has(path) || ts.sys.fileExists(path),
    directoryExists: (path) => folders.has(path) || ts.sys.directoryExists(path),
  });
  return { files, program: ts.createProgram([...files.keys()], options, host) };
}

it('the public API is as its report says; if you mean to change it, run `npm run generate`', async () => {
  const { files, program } = declarations();
  const checker = program.getTypeChecker();
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const isValue = (symbol) =>
    (resolved(symbol).flags & ts.SymbolFlags.Value) !== 0 && !symbol.declarations.some(ts.isTypeOnlyExportDeclaration);
  const reached = new Map();
  const reach = (symbol) => {
    const own = (symbol?.declarations ?? []).filter((node) => files.has(node.getSourceFile().fileName));
    for (const node of own.map((it) => (ts.isVariableDeclaration(it) ? it.parent.parent : it))) {
      if (reached.has(node) || !ts.isSourceFile(node.parent)) continue;
      const file = relative(join(ROOT, 'dist'), node.getSourceFile().fileName);
      // What is behind the `observed` key is for the library alone.
      if (/^(Observed|root$|(In|Out)putOf$|\w+Shape$|actorEntry$)/.test(symbol.name)) continue;
      reached.set(node, `${symbol.name}\0${node.getText().replace(/^(export )?(declare )?/, '')}`);
      const visit = (child) =>
        ts.isIdentifier(child)
          ? reach(checker.getSymbolAtLocation(child) && resolved(checker.getSymbolAtLocation(child)))
          : void child.forEachChild(visit);
      if (!FROM_THE_SCHEMA.test(file)) visit(node);
    }
  };
  const lists = Object.entries(ENTRIES).map(([name, source]) => {
    const types = source.replace('src', 'dist/types').replace(/ts$/, 'd.ts');
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(join(ROOT, types))));
    exported.map(resolved).forEach(reach);
    const names = exported.map((symbol) => `  ${isValue(symbol) ? '' : 'type '}${symbol.name}`);
    return [name.replace('.', 'actorscope'), ...names.sort()].join('\n');
  });
  const texts = [...reached.values()].sort().map((text) => text.split('\0')[1]);
  expect(texts.filter((text) => /\bany\b/.test(text))).toEqual([]);
  await expect(`${[...lists, ...texts].join('\n\n')}\n`).toMatchFileSnapshot('public-api.txt');
});

it('the names of telemetry and settings are as their report says', async () => {
  // Another test holds the tables of the docs against a real scrape.
  const rows = PAGES.map(page)
    .join('')
    .matchAll(/^\| `(\w+)` +\| (?:counter|gauge|histogram) +\|(.*?)\|/gm);
  const labels = new Map([...rows].map(([, name, cell]) => [name, cell.match(/\w+/g) ?? []]));
  const metrics = Object.values(BUILT_IN).map(({ name, type, bounds }) =>
    `${name}{${labels.get(name)}} ${type} ${bounds.join(' ')}`.trim(),
  );
  const source = ts.sys
    .readDirectory(join(ROOT, 'src'), ['.ts'], ['console'])
    .map((file) => ts.sys.readFile(file))
    .join('');
  const found = (pattern) => [...new Set(source.match(pattern))];
  const defaults = new Map(
    settingRows(load({ configFile: false }, 'both')).map(({ key, value }) => [key, ` = ${value}`]),
  );
  const keys = (node, path) =>
    node.type === 'setting'
      ? [path + (defaults.get(path) ?? '')]
      : (node.type === 'table' ? [['*', node.entry]] : [...node.children]).flatMap(([key, child]) =>
          keys(child, `${path}${path && '.'}${kebab(key)}`),
        );
  const sections = {
    'Metrics, with their further labels and their buckets': metrics,
    'Labels of series sets, and log fields': found(
      /\b(?:actor|actorscope|trace|span)_(?:system|group|class|dispatcher|path|router|node|thread|message_type|sender_path|worker|token|id|flags)\b/g,
    ),
    'Span names, attributes and events': found(
      /(?<=['`])(?:(?:actor|stream|log|error|xstate\.state)\.[\w.-]+|actorscope\.(?:token|debug|kept|cut|lost_spans|missing|missing\.cause|uncaught-exception))(?=['`:])/g,
    ),
    'Metrics and spans of the adapters for BullMQ and Moleculer': found(/(?<=['`])(?:bullmq_\w+|moleculer\.call)/g),
    'Values of the label "event"': page('docs/metrics.md')
      .split('## Events')[1]
      .split('\n## ')[0]
      .match(/(?<=^\| `)[\w-]+/gm),
    'Settings, with their defaults': keys(root, ''),
    'Commands and their flags': run(['--help']).output.match(/(?<=^ {2})actorscope .*/gm),
    'Routes of the metrics endpoint': [...new Set(page('src/node/prometheus/endpoint.ts').match(/(?<=')\/\w+(?=')/g))],
    'Alerts and recorded series': ['actorscope', 'kubernetes'].flatMap((name) =>
      page(`config/prometheus/${name}.rules.yml`).match(/(?<=(?:alert|record): )\S+/g),
    ),
  };
  const text = Object.entries(sections).map(([title, names]) =>
    [title, ...names.sort().map((name) => `  ${name}`)].join('\n'),
  );
  await expect(`${text.join('\n\n')}\n`).toMatchFileSnapshot('names.txt');
});
