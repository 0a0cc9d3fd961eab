import { loadSettings } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { run } from '../../src/cli/commands.js';
import { folderWith, runScript } from '../support/processes.js';
import { fileWith, loadFile } from '../support/settings.js';

const GOOD =
  'metrics.max-series = 5\nmetrics.groups.tills.includes = ["class:Till"]\nactors."shop/user/a" { propagate-to-children = on, tracing.enabled = off }';

describe('check', () => {
  it('prints settings that read back the same, with their sources', () => {
    const configFile = fileWith('a.conf', GOOD);
    const { status, output } = run(['check', configFile]);
    expect([status, loadFile('again.conf', output)]).toEqual([0, loadSettings({ configFile })]);
    expect(output).toContain(`\nmetrics.max-series = 5  # ${configFile}:1\n`);
    expect(JSON.parse(run(['check', '--json', configFile]).output)).toEqual(loadSettings({ configFile }));
  });

  it.each([[[]], [['--json']]])('prints no secret %j', (flags) => {
    const file = fileWith(
      'a.conf',
      'otlp { endpoint = "https://me:secret@collector.example/x?key=secret", headers.authorization = secret }',
    );
    const { output } = run(['check', file, ...flags]);
    expect([output.includes('secret'), output.includes('https://***@collector.example/x?***')]).toEqual([false, true]);
  });

  it('shows how it reads a pattern, and warns of one that can match nothing', () => {
    const file = fileWith('a.conf', 'tracing.actors.includes = ["/{a,b}/",\n "/user/job-\\\\d+"]');
    const { status, output, complaint } = run(['check', file]);
    expect([status, output.split('\n').at(-1), complaint]).toEqual([
      0,
      `# ${file}:1: tracing.actors.includes: "/{a,b}/" is read as "/user/a", "/user/b"`,
      expect.stringMatching(/^Warning: .*:1: tracing.actors.includes: .*Write "regex:\/user\/job-\\d\+"\.$/),
    ]);
  });

  it('finds the file by itself, lists every problem, and exits with 1', async () => {
    const cwd = folderWith({ 'config/actorscope.yaml': 'tracing:\n  enabeld: off\nprometheus:\n  port: many' });
    const { status, stdout, stderr } = await runScript('src/cli/main.ts', ['check', '--json'], { cwd });
    expect([status, JSON.parse(stdout).problems.map(({ line }) => line)]).toEqual([1, [2, 4]]);
    expect(stderr).toMatch(/2 problems:\n {2}config.actorscope.yaml:2: tracing.enabeld: /);
  });
});

it('explains an actor by its path, classes and system', () => {
  const file = fileWith('a.conf', GOOD);
  const decide = (...flags) =>
    Object.fromEntries(
      JSON.parse(run(['explain', '/user/a/b', '--file', file, '--json', ...flags]).output).decisions.map(
        ({ setting, value }) => [setting, value],
      ),
    );
  expect(decide('--class', 'Till')).toMatchObject({ 'tracing.enabled': true, 'metrics.group': 'tills' });
  expect(decide('--class', 'Shop/Door', '--system', 'shop')).toMatchObject({
    'tracing.enabled': false,
    'metrics.group': '/user/Shop/Door',
  });
  expect(run(['explain', '/user/a', '--file', file, '--system', 'shop']).output).toMatch(
    /tracing.enabled +off .*a.conf:3/,
  );
});

it.each([
  [[], 'missing'],
  [['chek'], 'no command "chek"'],
  [['check', '--jsn'], '--jsn'],
  [['explain'], "one actor's path"],
  [['explain', 'a'], "not an actor's path"],
])('exits with 2 on %j', (args, cause) => {
  expect(run(args)).toMatchObject({ status: 2, complaint: expect.stringContaining(cause) });
  expect(run([...args, '--help'])).toMatchObject({ status: 0, output: expect.stringContaining('Usage') });
});
