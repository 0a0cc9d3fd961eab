import { DASHBOARDS } from '../../config/grafana/dashboards.js';

/** The queries of a dashboard's panels and variables for which Prometheus has no number, with every variable at All. */
export async function queriesWithoutData(name, query) {
  const { panels, templating } = DASHBOARDS[name];
  const variables = templating.list.filter(({ type }) => type === 'query');
  const texts = [
    ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
    ...variables.map(({ query }) =>
      query.replace(/^label_values\((.*), (\w+)\)$/, 'count by ($2) ($1) and on ($2) {$2!=""}'),
    ),
  ];
  const empty = [];
  for (const text of texts) {
    const filled = text
      .replaceAll('$__rate_interval', '1m')
      .replace(/\$(\w+)/g, (_, used) => variables.find((variable) => variable.name === used).allValue);
    if (!(await query(filled)).some(({ value }) => Number.isFinite(value))) empty.push(text);
  }
  return empty;
}
