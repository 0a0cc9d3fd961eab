/** Telemetry that `actorscope/register` has started, before the application had a say. */
import cluster from 'node:cluster';
import { metrics } from '@opentelemetry/api';
import { warnOnce } from '../../diagnostics/faults.js';
import { isOurs } from '../../telemetry/context/api-registry.js';
import { launch, offerToApplication } from '../telemetry.js';

/** Returns a function that tells whether a meter has been fetched since. */
function watchMeters(): () => boolean {
  if (!isOurs('metrics')) return () => false;
  let fetched = false;
  const provider = metrics.getMeterProvider();
  const getMeter = provider.getMeter.bind(provider);
  provider.getMeter = (...scope) => ((fetched = true), getMeter(...scope));
  return () => fetched;
}

export async function preloadTelemetry(): Promise<void> {
  // A forked child inherits the flag, and must not die because its parent has the ports.
  const { telemetry, closePorts } = await launch(undefined, { portsAreOptional: true });
  // The workers of a cluster share the ports, which they can only if the primary does not listen there.
  if (cluster.isPrimary) cluster.once('fork', closePorts);
  const hasMeters = watchMeters();
  offerToApplication(telemetry, () => {
    if (!hasMeters()) return;
    warnOnce(
      'startTelemetry() was given options, so it starts anew, and the meters that were fetched before it record nothing. ' +
        'Under actorscope/register, put those options into the settings file',
    );
  });
}
