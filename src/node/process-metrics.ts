/** The event loop, the heap, garbage collection, CPU time and resident memory, by OpenTelemetry's instrumentations. */
import type { MeterProvider } from '@opentelemetry/api';
import { HostMetricsInstrumentation } from '@opentelemetry/instrumentation-host-metrics';
import { RuntimeNodeInstrumentation } from '@opentelemetry/instrumentation-runtime-node';
import type { Exporter } from './exporter.js';
import { withoutTracing } from './without-tracing.js';

export function startProcessMetrics(provider: MeterProvider): Exporter {
  // Bun and Deno have Node's figures of the heap and the event loop only as stubs, which throw or give zeros.
  const isNode = process.versions.bun === undefined && process.versions.deno === undefined;
  const instrumentations = [
    ...(isNode ? [new RuntimeNodeInstrumentation({ enabled: false })] : []),
    new HostMetricsInstrumentation({ enabled: false, metricGroups: ['process.cpu', 'process.memory'] }),
  ];
  for (const instrumentation of instrumentations) {
    // Under a scope of their own, they cannot be added to those of an application that runs the same instrumentation.
    instrumentation.setMeterProvider({ getMeter: () => provider.getMeter('actorscope') });
    withoutTracing(() => instrumentation.enable());
  }
  return { flush: () => Promise.resolve(), close: () => instrumentations.forEach((it) => it.disable()) };
}
