/** What tells this process from every other in what it exports. */
import { randomUUID } from 'node:crypto';
import { arch, hostname, platform } from 'node:os';
import { defaultResource, resourceFromAttributes, type Resource } from '@opentelemetry/resources';
import type { Loaded } from '../settings/load.js';
import { pairsIn } from '../settings/sources/otel-pairs.js';
import { variableText } from '../settings/sources/text.js';
import { workerId } from './workers/worker.js';

const INSTANCE_ID = 'service.instance.id';
/** Where OpenTelemetry's name for an architecture or a platform is not Node's. */
const CONVENTIONAL: Record<string, string> = {
  x64: 'amd64',
  ia32: 'x86',
  arm: 'arm32',
  win32: 'windows',
  sunos: 'solaris',
};

/** Totals outlive a `shutdown()`, so the id does too. */
let instanceId: string | undefined;

/** The SDK's detectors do not fit: one adds the command line, which may hold a secret, and one runs a program. */
function detected(): Resource {
  return resourceFromAttributes({
    [INSTANCE_ID]: (instanceId ??= randomUUID()),
    'host.name': hostname(),
    'host.arch': CONVENTIONAL[arch()] ?? arch(),
    'os.type': CONVENTIONAL[platform()] ?? platform(),
    'process.pid': process.pid,
    'process.runtime.name': 'nodejs',
    'process.runtime.version': process.versions.node,
  });
}

/** `OTEL_RESOURCE_ATTRIBUTES` ranks as all such variables do: above the file, and below the other sources. */
function given(loaded: Loaded): Resource {
  const all = Object.entries(loaded.settings.resourceAttributes);
  const aboveFile = all.filter(([name]) => loaded.originOf('resourceAttributes', name).line === undefined);
  // Loading the settings has warned of any bad item.
  const standard = pairsIn(variableText(process.env.OTEL_RESOURCE_ATTRIBUTES) ?? '', () => {});
  return resourceFromAttributes(Object.fromEntries([...all, ...standard, ...aboveFile]));
}

export function resourceOf(loaded: Loaded): Resource {
  const { serviceName } = loaded.settings;
  const fromSettings = given(loaded);
  const givenId = fromSettings.attributes[INSTANCE_ID];
  const worker = workerId();
  const overrides = resourceFromAttributes({
    ...(serviceName !== null && { 'service.name': serviceName }),
    // Workers inherit one environment, so an id from there needs their own added.
    ...(givenId !== undefined && worker !== undefined && { [INSTANCE_ID]: `${String(givenId)}-${worker}` }),
  });
  return defaultResource().merge(detected()).merge(fromSettings).merge(overrides);
}
