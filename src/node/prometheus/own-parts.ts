/**
 * This process's share of a scrape. OpenTelemetry's Prometheus exporter collects and serializes only the application's own
 * instruments. We serialize our metrics ourselves, in slices, because at the series cap OpenTelemetry's serializer blocks
 * the event loop for most of a second.
 */
import { PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { resourceFromAttributes } from '@opentelemetry/resources';
import type { MetricReader } from '@opentelemetry/sdk-metrics';
import { fault } from '../../diagnostics/faults.js';
import { namesTaken } from '../../telemetry/metrics/custom/naming.js';
import type { Labels } from '../../telemetry/metrics/family.js';
import { unusedLabels } from '../../telemetry/metrics/label.js';
import { headText, seriesTexts } from '../../telemetry/metrics/readers/prometheus-text.js';
import { registry } from '../../telemetry/metrics/registry.js';
import { Slices } from '../../telemetry/metrics/slices.js';
import { labelled } from '../common-labels.js';
import { byName, type Part } from './parts.js';

/** How many characters of a scrape are written between two looks at the clock. */
const STEP_LENGTH = 16 * 1024;

function partIn(text: string): Part | undefined {
  const [head, name, type] = /^# HELP (\S+) [^\n]*\n(?:# UNIT [^\n]*\n)?# TYPE \S+ (\w+)\n/.exec(text) ?? [];
  return head === undefined ? undefined : { name: name!, type: type!, head, series: text.slice(head.length) };
}

/**
 * Two libraries may record one metric, because each series has its library's name as a label. A name that is `taken` by
 * one of ours, or twice within one library, would make the whole scrape invalid.
 */
async function applicationParts(
  reader: MetricReader,
  labels: Labels,
  taken: Set<string>,
  slices: Slices,
): Promise<Part[]> {
  // Each of these steps takes milliseconds while its code is cold.
  await slices.next();
  const { resourceMetrics, errors } = await reader.collect();
  if (slices.spent) await slices.next();
  for (const error of errors) fault('export', "one of the application's instruments could not be collected", error);
  const { attributes } = resourceMetrics.resource;
  const resource = resourceFromAttributes({ ...attributes, ...unusedLabels(labels, [attributes]) });
  const targetInfo = new PrometheusSerializer().serialize({ resource, scopeMetrics: [] });
  const withoutTargetInfo = new PrometheusSerializer(undefined, false, undefined, true);
  const families = [[targetInfo.replace(/# no registered metrics$/, '')]];
  for (const { scope, metrics } of resourceMetrics.scopeMetrics) {
    const texts: string[] = [];
    for (const metric of metrics) {
      const scopeMetrics = [{ scope, metrics: [labelled(metric, labels)] }];
      texts.push(withoutTargetInfo.serialize({ resource, scopeMetrics }));
      if (slices.spent) await slices.next();
    }
    families.push(texts);
  }
  return families.flatMap((texts) => {
    const inScope = new Set<string>();
    return texts.flatMap((text) => {
      const part = partIn(text);
      if (part === undefined) return [];
      if (!taken.has(part.name) && !inScope.has(part.name)) return (inScope.add(part.name), part);
      // The process's metrics give way to custom ones.
      if (part.series.includes('otel_scope_name="actorscope"')) return [];
      fault(
        'export',
        `the OpenTelemetry instrument ${part.name} is left out of scrapes, as another metric has its name`,
      );
      return [];
    });
  });
}

/** `labels` are added to every series. */
export async function* ownParts(reader: MetricReader, labels: Labels, withExemplars: boolean): AsyncGenerator<Part> {
  const { families } = await registry.collectInSlices('unmirrored');
  const firm = [...families.keys()].filter(({ yields }) => yields !== true);
  const slices = new Slices();
  const application = await applicationParts(reader, labels, new Set(firm.flatMap(namesTaken)), slices);
  const theirs = new Set(application.map(({ name }) => name));
  const free = [...families].filter(([definition]) => !namesTaken(definition).some((name) => theirs.has(name)));
  const ours = free.map(([definition, points]) => ({
    name: definition.name,
    type: definition.type,
    head: headText(definition),
    texts: seriesTexts(definition, points, labels, withExemplars),
  }));
  const all = [...ours, ...application.map(({ series, ...family }) => ({ ...family, texts: [series] }))];
  let written = 0;
  for (const { texts, ...family } of all.sort(byName)) {
    let series = '';
    for (const text of texts) {
      series += text;
      if ((written += text.length) < STEP_LENGTH) continue;
      yield { ...family, series };
      [series, written] = ['', 0];
      if (slices.spent) await slices.next();
    }
    if (series !== '') yield { ...family, series };
  }
}
