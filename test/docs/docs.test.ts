import { loadSettings, loggerFor, span, stopwatch } from 'actorscope';
import { instrumentedPipeline } from 'actorscope/streams';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, fromPromise } from 'xstate';
import { EVERYTHING, SINKS } from '../support/stages.js';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { BUILT_IN } from '../../src/metrics/built-in.js';
import { actor, fail, obey } from '../support/actors.js';
import { codeBlocks, GIVEN, page, PAGES } from '../support/docs.js';
import { folderWith, freePort, ROOT, runScript } from '../support/processes.js';
import { loadFile } from '../support/settings.js';
import { started } from '../support/started.js';

it('has TypeScript that compiles', () => {
  const files = new Map(
    codeBlocks('ts').map(({ name, code }) => [join(ROOT, `${name.replace(/\W/g, '-')}.ts`), `${code}\nexport {};`]),
  );
  files.set(join(ROOT, 'given.d.ts'), GIVEN);
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile).config,
    ts.sys,
    ROOT,
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);
  const problems = [...files.keys()].flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)));
  expect([files.size > 10, ts.formatDiagnostics(problems, host)]).toEqual([true, '']);
});

it.each([
  ['docs/testing.md', ''],
  ['docs/runtime.md', '5\n'],
])('has a first example in %s that runs', async (name, stdout) => {
  const folder = folderWith({ 'example.mts': codeBlocks('ts', [name])[0].code });
  expect(await runScript(join(folder, 'example.mts'))).toEqual({ status: 0, stdout, stderr: '' });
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
        /`((?:tracing|metrics|otlp|http|sampler|prometheus|key-formatter|console|readiness)(?:\.[a-z-]+)+)[` ]/g,
      ),
    ].map(([, key]) => key),
  );
  const unknown = mentions.filter(
    (key) => key.split('.').reduce((tree, part) => tree?.[camel(part)], settings) === undefined,
  );
  // That one is a key of a single actor's settings.
  expect([mentions.length > 40, unknown]).toEqual([true, ['metrics.group']]);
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

it('has a metrics reference with every metric of a scrape, its type and its labels, and no other', async () => {
  const graphite = { enabled: true, port: await freePort(), maxBufferedLines: 1 };
  const { system, clock, telemetry } = await started(
    { graphite, otlp: { traces: { maxQueueSize: 1 } } },
    { metrics: { maxMessageTypes: 1 } },
  );
  const ref = system.spawnRouter(actor('A', obey), { size: 1 });
  ref.tell((context, sender) => (loggerFor(context).info('line'), sender.tell('lost'), clock.jump(6000)));
  ref.tell('another type');
  await ref.ask(fail()).catch(() => {});
  span('step', () => stopwatch.start('lap', () => stopwatch.stop('lap')));
  await instrumentedPipeline({ name: 's', ...EVERYTHING }, [1], SINKS.node(fail())).catch(() => {});
  instrumentXState(createActor(fromPromise(() => new Promise(() => {}))))
    .start()
    .stop();
  await telemetry.flush();

  const text = await (await fetch(telemetry.metricsUrl)).text();
  const scraped = [...text.matchAll(/^# TYPE (?!target_info)(\w+) (\w+)\n(.*)/gm)].map(([, name, type, sample]) => {
    const labels = [...sample.matchAll(/(\w+)="/g)]
      .map(([, label]) => label)
      .filter((label) => !/^(le|stream|actor_(system|group|class|dispatcher|router))$/.test(label));
    return [name, type, ...labels.sort()].join(' ');
  });
  const documented = [
    ...(page('docs/metrics.md') + page('docs/streams.md')).matchAll(
      /^\| `(\w+)` +\| (counter|gauge|histogram) +\|(.*?)\|/gm,
    ),
  ].map(([, name, type, labels]) => [name, type, ...(labels.match(/\w+/g) ?? [])].join(' '));
  expect(documented.sort()).toEqual(scraped.sort());
  expect(scraped).toHaveLength(Object.keys(BUILT_IN).length);
});
