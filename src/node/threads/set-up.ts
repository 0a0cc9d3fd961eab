/** On a worker, what `startTelemetry()` is on the main thread. Nothing is exported from here. */
import { emptyResource } from '@opentelemetry/resources';
import pino from 'pino';
import { setProcessSettings } from '../../settings/process-settings.js';
import { withDefaults } from '../../settings/schema/nodes.js';
import { root, type Settings } from '../../settings/schema/schema.js';
import { ensureContextManager } from '../../telemetry/context/active.js';
import { isTaken } from '../../telemetry/context/api-registry.js';
import { propagateFields } from '../../telemetry/context/baggage.js';
import { logError } from '../../telemetry/instrument/events/loggable-error.js';
import { listenToReports, type Report } from '../../telemetry/instrument/events/reports.js';
import { leaving } from '../../telemetry/instrument/threads/crossing.js';
import type { ProcessConfig } from '../../telemetry/instrument/threads/protocol.js';
import { enableExemplars } from '../../telemetry/metrics/exemplars.js';
import { instrumentHttp } from '../http/instrumentation.js';
import { ownPropagator, ownProvider } from '../spans/tracing.js';
import type { Outbox } from './outbox.js';
import type { SpanForwarder } from './span-forwarder.js';

function forwardReport(system: string, report: Report, outbox: Outbox): void {
  if (outbox.full) return;
  const { event, directive, level, key, path, within } = report;
  const [given, message] = report.line();
  const send = (further?: object): void => {
    const fields = JSON.stringify({ ...given, ...further });
    outbox.add({
      kind: 'report',
      system,
      event,
      directive,
      level,
      key,
      path,
      context: leaving(within),
      fields,
      message,
    });
  };
  if (!('err' in given)) return send();
  // The console shows no more of an error than this.
  logError(given.err, (error) => {
    const { type, message: text, stack } = pino.stdSerializers.err(error as Error) ?? {};
    send({ err: stack === undefined ? String(text ?? error) : { type, message: text, stack } });
  });
}

/** Returns a function that undoes it. */
export function applyToThread(
  { settings: given, wants }: ProcessConfig,
  spans: SpanForwarder,
  outbox: Outbox,
): () => void {
  const settings: Settings = { ...withDefaults(root, {}), ...given };
  ensureContextManager();
  setProcessSettings(settings);
  if (settings.mdc.propagate.length > 0) propagateFields(settings.mdc.propagate, 'process');
  const steps: ((() => void) | undefined)[] = [() => propagateFields(undefined, 'process')];
  // A preload of the application's may have started an SDK on this thread too, which then exports the spans.
  if (!isTaken('trace')) {
    if (wants.spans) steps.push(...ownProvider(settings, emptyResource(), [spans]));
    if (wants.http) steps.push(ownPropagator(settings), instrumentHttp(settings, { ownHosts: [], replaced: [] }));
  }
  if (wants.exemplars) steps.push(enableExemplars());
  if (wants.reports) steps.push(listenToReports((system, report) => forwardReport(system, report, outbox)));
  return () => steps.reverse().forEach((step) => step?.());
}
