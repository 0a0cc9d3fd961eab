import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { loadSettings } from 'actorscope';
import { expect, it, vi } from 'vitest';
import { parse } from 'yaml';
import { DASHBOARDS } from '../../config/grafana/dashboards.js';
import { JOURNAL_SCHEMA } from '../../src/actors/persistence/journals/sql-schema.js';
import { setUpStatements } from '../../src/actors/reminders/stores/sql-schema.js';
import { page } from '../support/docs.js';
import { ROOT } from '../support/processes.js';

it.each(Object.entries(DASHBOARDS))(
  'the %s dashboard is as its source says; if not, run `npm run generate`',
  async (name, dashboard) => {
    await expect(`${JSON.stringify(dashboard, undefined, 2)}\n`).toMatchFileSnapshot(
      `../../config/grafana/${name}.json`,
    );
  },
);

it('the Kubernetes manifest has settings that load, and probes the port that they open', () => {
  const [container] = parse(page('config/kubernetes/deployment.yaml')).spec.template.spec.containers;
  for (const { name, value } of container.env) vi.stubEnv(name, value);
  const { prometheus, console } = loadSettings({ configFile: false });
  const probes = ['startupProbe', 'readinessProbe', 'livenessProbe'].map((probe) => {
    const { path, port } = container[probe].httpGet;
    return `${container.ports.find(({ name }) => name === port).containerPort}${path}`;
  });
  expect(probes).toEqual(['live', 'ready', 'live'].map((path) => `${prometheus.port}/${path}`));
  expect([prometheus.host, console.enabled]).toEqual(['0.0.0.0', true]);
});

it('the compose example mounts files that exist, and Grafana looks where the dashboards are', () => {
  const { services } = parse(page('examples/observability/compose.yaml'));
  const mounts = Object.values(services).flatMap(({ volumes = [] }) => volumes.map((volume) => volume.split(':')));
  expect(mounts.filter(([from]) => !existsSync(join(ROOT, 'examples/observability', from)))).toEqual([]);
  const { path } = parse(page('examples/observability/grafana/dashboards.yml')).providers[0].options;
  expect(mounts).toContainEqual(['../../config/grafana', path, 'ro']);
});

it.each([
  ['sqlite', undefined],
  ['postgres', 'public'],
])('the %s script is as the schema says', async (flavour, schema) => {
  const statements = setUpStatements(flavour, { schema, table: 'actorscope_reminders' });
  const script = [
    '-- The tables for reminders. With other names, change them throughout.\nBEGIN',
    ...statements,
    'COMMIT;\n',
  ].join(';\n\n');
  await expect(script).toMatchFileSnapshot(`../../config/sql/${flavour}.sql`);
});

it.each([
  ['sqlite', undefined],
  ['postgres', 'public'],
])("the journal's %s script is as its schema says", async (flavour, schema) => {
  const statements = JOURNAL_SCHEMA.statements(flavour, { schema, table: 'actorscope_journal' });
  const script = [
    '-- The tables of the journal. With other names, change them throughout.\nBEGIN',
    ...statements,
    'COMMIT;\n',
  ];
  await expect(script.join(';\n\n')).toMatchFileSnapshot(`../../config/sql/journal-${flavour}.sql`);
});
