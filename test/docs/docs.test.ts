import { loadSettings } from 'actorscope';
import { existsSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { codeBlocks, GIVEN, page, PAGES } from '../support/docs.js';
import { folderWith, ROOT, runScript } from '../support/processes.js';
import { loadFile } from '../support/settings.js';
import { typeErrorsIn } from '../support/typescript.js';

it('has TypeScript that compiles', () => {
  const files = new Map(
    codeBlocks('ts').map(({ name, code }) => [join(ROOT, `${name.replace(/\W/g, '-')}.ts`), `${code}\nexport {};`]),
  );
  files.set(join(ROOT, 'given.d.ts'), GIVEN);
  expect([files.size > 10, typeErrorsIn(files)]).toEqual([true, '']);
});

it.each([
  ['docs/testing.md', ''],
  ['docs/runtime.md', '5\n'],
  ['docs/reminders.md', '17 1\n'],
  ['docs/persistence.md', '5\n'],
])('has a first example in %s that runs', async (name, stdout) => {
  const folder = folderWith({ 'example.mts': codeBlocks('ts', [name])[0].code });
  expect(await runScript(join(folder, 'example.mts'), [], { cwd: folder })).toEqual({ status: 0, stdout, stderr: '' });
});

it.each([
  ['a mailbox', 0],
  ['a task queue', 1],
])('prints what docs/adapter.md says for %s', async (_, index) => {
  const [example, output] = ['ts', 'text'].map((language) => codeBlocks(language, ['docs/adapter.md'])[index].code);
  const folder = folderWith({ 'example.mts': example });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const result = await runScript(join(folder, 'example.mts'), [], { cwd: folder });
  expect(result).toEqual({ status: 0, stdout: output, stderr: '' });
});

it.each([
  ...codeBlocks('hocon').map((block) => ({ ...block, file: 'a.conf' })),
  ...codeBlocks('yaml').map((block) => ({ ...block, file: 'a.yaml' })),
])('has settings that load: $name', ({ file, code }) => {
  expect(loadFile(file, code)).not.toEqual(loadSettings({ configFile: false }));
});

it('names only settings that exist', () => {
  const settings = loadSettings({ configFile: false });
  const camel = (key) => key.replace(/-(\w)/g, (_, letter) => letter.toUpperCase());
  const mentions = PAGES.flatMap((name) =>
    [
      ...page(name).matchAll(
        /`((?:tracing|tail-sampling|metrics|otlp|http|sampler|prometheus|key-formatter|console|readiness)(?:\.[a-z-]+)+)[` ]/g,
      ),
    ].map(([, key]) => key),
  );
  const unknown = mentions.filter(
    (key) => key.split('.').reduce((tree, part) => tree?.[camel(part)], settings) === undefined,
  );
  // One is a key of a single actor's settings. The other is a function, and has no default.
  expect([mentions.length > 40, [...new Set(unknown)].sort()]).toEqual([true, ['metrics.group', 'tracing.filter']]);
});

it.each(PAGES)('has links in %s that lead somewhere', (name) => {
  const anchors = (path) =>
    [...page(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...page(name).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, file, anchor]) => {
    const path = file === '' ? name : join(dirname(name), file);
    return !existsSync(join(ROOT, path)) || (anchor !== undefined && !anchors(path).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
