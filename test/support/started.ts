import { instrument } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { startTestTelemetry } from 'actorscope/testing';
import { onTestFinished } from 'vitest';
import { bareSystem } from './actors.js';
import { otlpReceiver } from './otlp-receiver.js';

/** Real telemetry, an instrumented system and a collector, until the test ends. The test kit reads metrics and logs. */
export async function started({ otlp, ...options } = {}, settings = {}) {
  const { logger, logs, metric, shutdown } = startTestTelemetry();
  shutdown();
  const receiver = await otlpReceiver();
  const { system, clock } = bareSystem();
  instrument(system, { logger, configFile: false, ...settings });
  const telemetry = await startTelemetry({
    configFile: false,
    prometheus: { port: 0 },
    // They differ from one scrape to the next.
    processMetrics: false,
    sampler: { type: 'always' },
    otlp: { endpoint: receiver.url, protocol: 'http/json', ...otlp },
    ...options,
  });
  onTestFinished(() => telemetry.shutdown());
  const exported = () => telemetry.flush().then(() => receiver.spans);
  return {
    telemetry,
    receiver,
    system,
    clock,
    metric,
    logger,
    logs,
    exported,
    messages: () => logs.map(({ msg }) => msg),
  };
}
