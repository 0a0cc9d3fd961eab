/**
 * An SDK that somebody else has started, as an operator does by a preload, gets our metrics as it gets our spans. It gets
 * them only if they have no other outlet, or a back end would count each message twice.
 */
import { warnOnce } from '../../diagnostics/faults.js';
import { setTimeout } from '../../probe/real-timers.js';
import { apiRegistry, isTaken, watchRegistry } from '../context/api-registry.js';
import { hasOutlet } from '../metrics/readers/outlets.js';
import { addToReaders } from '../metrics/readers/sdk-readers.js';
import { registry } from '../metrics/registry.js';

/** Milliseconds that an application gets to start another outlet, before we say that there is none. */
const PATIENCE = 5000;

let last: object | undefined;

function warnIfUnread(): void {
  if (hasOutlet() || registry.systemStores.every(({ mirror }) => mirror !== undefined)) return;
  warnOnce(
    "the global meter provider is not OpenTelemetry's SDK, so it gets no actor metrics by itself. " +
      'Pass it as instrument(system, { meterProvider }), or call startTelemetry()',
  );
}

function follow(): void {
  const provider = apiRegistry().metrics;
  if (provider === last || !isTaken('metrics')) return;
  last = provider;
  if (!addToReaders(provider!, { wanted: () => !hasOutlet() })) setTimeout(warnIfUnread, PATIENCE).unref();
}

/** It holds for a provider that is registered later too. */
export function feedGlobalMeterProvider(): void {
  watchRegistry(follow);
  follow();
}
