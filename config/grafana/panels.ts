/** What the dashboards are made of. */
import {
  LegendDisplayMode,
  LegendPlacement,
  ReduceDataOptionsBuilder,
  SortOrder,
  TooltipDisplayMode,
  VizLegendOptionsBuilder,
  VizTooltipOptionsBuilder,
} from '@grafana/grafana-foundation-sdk/common';
import {
  DashboardBuilder,
  DashboardCursorSync,
  DashboardLinkBuilder,
  DashboardLinkType,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  ThresholdsConfigBuilder,
  ThresholdsMode,
  VariableRefresh,
  VariableSort,
  type Dashboard,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder as StatBuilder } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as TimeseriesBuilder } from '@grafana/grafana-foundation-sdk/timeseries';

const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };
/** The queries whose series have exemplars. Of several percentiles of one metric, only the highest shows them. */
const WITH_EXEMPLARS =
  /histogram_quantile\(0\.99.*(actor_(processing|mailbox|ask)|http_server_request)_duration|actor_(errors|dead_letters)_total/;

export function rate(series: string): string {
  return `rate(${series}[$__rate_interval])`;
}

export function quantile(rank: number, name: string, selector: string, by: string): string {
  return `histogram_quantile(${rank}, sum by (${by}, le) (${rate(`${name}_bucket{${selector}}`)}))`;
}

export function mean(name: string, selector: string, by: string): string {
  const [sum, count] = ['sum', 'count'].map((part) => `sum by (${by}) (${rate(`${name}_${part}{${selector}}`)})`);
  return `${sum} / ${count}`;
}

/** The gain in five minutes of a counter that may be above 0 when it is first scraped, which `increase` would miss. */
export function gain(series: string): string {
  return `((${series} unless ${series} offset 5m) and on (job, instance, actorscope_worker) (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300) or increase(${series}[5m]))`;
}

function target(expr: string, legend: string, index: number): DataqueryBuilder {
  return new DataqueryBuilder()
    .refId(String.fromCharCode(65 + index))
    .datasource(DATASOURCE)
    .expr(expr)
    .legendFormat(legend);
}

/** `queries` is from each legend to its query. Two charts make a row. */
export function chart(
  title: string,
  unit: string,
  description: string,
  queries: Record<string, string>,
): TimeseriesBuilder {
  return new TimeseriesBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .unit(unit)
    .min(0)
    .span(12)
    .height(8)
    .fillOpacity(8)
    .noValue('None')
    .legend(
      new VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(LegendDisplayMode.Table)
        .placement(LegendPlacement.Right)
        .calcs(['lastNotNull', 'max']),
    )
    .tooltip(new VizTooltipOptionsBuilder().mode(TooltipDisplayMode.Multi).sort(SortOrder.Descending))
    .targets(
      Object.entries(queries).map(([legend, expr], index) =>
        target(expr, legend, index).range().exemplar(WITH_EXEMPLARS.test(expr)),
      ),
    );
}

/** Four make a row. From `red` on, it is red. */
export function figure(title: string, unit: string, expr: string, red?: number): StatBuilder {
  const steps = [{ value: null, color: 'green' }, ...(red === undefined ? [] : [{ value: red, color: 'red' }])];
  return new StatBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .unit(unit)
    .span(6)
    .height(4)
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .thresholds(new ThresholdsConfigBuilder().mode(ThresholdsMode.Absolute).steps(steps))
    .withTarget(target(expr, title, 0).instant());
}

/** `variables` is from each one's name to the series and the label that its values come from. */
export function dashboard(
  name: string,
  title: string,
  variables: Record<string, [series: string, label: string]>,
  panels: (TimeseriesBuilder | StatBuilder)[],
): Dashboard {
  const builder = new DashboardBuilder(`actorscope / ${title}`)
    .uid(`actorscope-${name}`)
    .tags(['actorscope'])
    .refresh('10s')
    .time({ from: 'now-30m', to: 'now' })
    .tooltip(DashboardCursorSync.Crosshair)
    .link(
      new DashboardLinkBuilder('actorscope')
        .type(DashboardLinkType.Dashboards)
        .tags(['actorscope'])
        .includeVars(true)
        .keepTime(true),
    )
    .withVariable(new DatasourceVariableBuilder('datasource').type('prometheus'));
  for (const [variable, [series, label]] of Object.entries(variables)) {
    builder.withVariable(
      new QueryVariableBuilder(variable)
        .datasource(DATASOURCE)
        .query(`label_values(${series}, ${label})`)
        .refresh(VariableRefresh.OnTimeRangeChanged)
        .sort(VariableSort.AlphabeticalAsc)
        .multi(true)
        .includeAll(true)
        .allValue('.*')
        .current({ text: 'All', value: '$__all' }),
    );
  }
  for (const [index, panel] of panels.entries()) builder.withPanel(panel.id(index + 1));
  const built = builder.build();
  // The SDK's default hides the links in a menu.
  for (const link of built.links!) delete link.placement;
  return built;
}
