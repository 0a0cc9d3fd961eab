/** Reads settings from environment variables. For example, `ACTORSCOPE_METRICS__MAX_SERIES` is `metrics.max-series`. */
import { SettingsError, type Origin } from '../error.js';
import { parseHocon } from '../hocon/hocon.js';
import type { SchemaNode } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { SettingsLayer } from './layer.js';

const PREFIX = 'ACTORSCOPE_';
/** Matches the variables that Kubernetes sets for a service named `actorscope…`. They are not settings. */
const SERVICE_LINK = /^(?!.*__).*_(SERVICE_HOST$|SERVICE_PORT|PORT_\d)/;

export function environmentLayer(env: NodeJS.ProcessEnv): SettingsLayer {
  const layer = new SettingsLayer(root, fromText);
  for (const [name, text = ''] of Object.entries(env)) {
    if (!name.startsWith(PREFIX) || name === 'ACTORSCOPE_CONFIG' || text.trim() === '') continue;
    if (SERVICE_LINK.test(name) || /^(tcp|udp):\/\//.test(text)) continue;
    const keys = name.slice(PREFIX.length).toLowerCase().split('__');
    layer.read(
      keys.reduceRight<unknown>((value, key) => ({ [key.replaceAll('_', '-')]: value }), text),
      { source: name },
    );
  }
  for (const [index, problem] of layer.problems.entries()) {
    if (problem.source.includes('__') || !problem.message.startsWith('There is no such')) continue;
    layer.problems[index] = { ...problem, message: `${problem.message} Two underscores stand for a dot.` };
  }
  return layer;
}

function fromText(text: string, node: SchemaNode, origin: Origin): unknown {
  const list = node.type === 'setting' && node.kind.list === true;
  if (node.type === 'setting' && !list) return text;
  if (/^\s*[[{]/.test(text)) return parseValue(text, origin);
  return list && !text.includes('regex:') ? text.split(',').filter((item) => item.trim() !== '') : text;
}

function parseValue(text: string, origin: Origin): unknown {
  try {
    // The clone has no recorded origins, so no line number is reported for an environment variable.
    return structuredClone(parseHocon(`value = ${text.trim()}`, origin.source).value);
  } catch (error) {
    throw error instanceof SettingsError ? new Error(error.problems[0]!.message) : error;
  }
}
