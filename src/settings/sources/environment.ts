/** Reads settings from environment variables. For example, `ACTORSCOPE_METRICS__MAX_SERIES` is `metrics.max-series`. */
import { SettingsError, type Origin } from '../error.js';
import { parseHocon } from '../hocon/hocon.js';
import { childOf, nodeAt, plainKey, type SchemaNode } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { nearestKey } from '../schema/suggestion.js';
import { doubtInVariable } from './doubts.js';
import { SettingsLayer, type Dialect } from './layer.js';
import { itemsOf, variableText } from './text.js';

const PREFIX = 'ACTORSCOPE_';
const PREFIX_IN_ANY_SPELLING = /^actorscope(?:__?|\.)/i;
/** Matches the variables that Kubernetes sets for a service named `actorscope…`. They are not settings. */
const SERVICE_LINK = /^(?!.*__).*_(SERVICE_HOST$|SERVICE_PORT|PORT_\d)/;
const SOCKET_ADDRESS = /^(tcp|udp):\/\//;
/** What a Dockerfile or a script says about the package itself. */
const ABOUT_THE_PACKAGE = /^ACTORSCOPE_(VERSION|HOME|IMAGE|TAG|IMAGE_TAG|COMMIT|SHA)$/i;
const DIALECT: Dialect = { fromText, doubt: doubtInVariable };

/** The variables of ours that are set, with their names after the prefix. Those that are spelled exactly come first. */
export function ourVariables(env: NodeJS.ProcessEnv): { source: string; name: string; text: string }[] {
  return Object.keys(env)
    .filter((source) => PREFIX_IN_ANY_SPELLING.test(source.trim()) && variableText(env[source]) !== undefined)
    .sort((one, other) => Number(isExact(other)) - Number(isExact(one)))
    .map((source) => ({ source, name: source.trim().replace(PREFIX_IN_ANY_SPELLING, ''), text: env[source]! }));
}

function isExact(source: string): boolean {
  return source.startsWith(PREFIX) && source[PREFIX.length] !== '_';
}

export function environmentLayer(env: NodeJS.ProcessEnv): SettingsLayer {
  const layer = new SettingsLayer(root, DIALECT);
  for (const { source, name, text } of ourVariables(env)) {
    if (name.toUpperCase() === 'CONFIG' || SERVICE_LINK.test(source) || ABOUT_THE_PACKAGE.test(source)) continue;
    const isAddress = SOCKET_ADDRESS.test(text);
    if (isAddress && /^(?!.*__).*_PORT$/.test(source)) continue;
    if (!name.includes('__') && !name.includes('.') && !spellsASetting(plainKey(name), root)) {
      layer.warnings.push({
        source,
        key: '',
        message: `It is ignored, as there is no such setting. ${nearestKey(root, root, name)}`,
      });
      continue;
    }
    const keys = keysOf(name);
    const treeOf = (leaf: string): unknown => keys.reduceRight<unknown>((value, key) => ({ [key]: value }), leaf);
    const loads = (leaf: string): boolean =>
      new SettingsLayer(root, DIALECT).read(treeOf(leaf), { source }).problems.length === 0;
    const meant = variableText(text)!;
    const keepsQuotes = meant !== text && !loads(meant) && loads(text);
    if (keepsQuotes) layer.warnings.push({ source, key: '', message: 'Its quotes are taken as part of the value.' });
    const reread = /["'“‘„‚]|regex:/.test(text) && loads(text);
    layer.read(treeOf(keepsQuotes ? text : meant), { source }, { lenient: reread || isAddress || !isExact(source) });
  }
  for (const list of [layer.problems, layer.warnings]) {
    for (const [index, problem] of list.entries()) {
      if (problem.source.includes('__') || !/here is no such setting\. /.test(problem.message)) continue;
      list[index] = { ...problem, message: `${problem.message} Two underscores stand for a dot.` };
    }
  }
  return layer;
}

/** Whether the keys down to a setting make up `plain`. Any other name with no dot in it may be the application's own. */
function spellsASetting(plain: string, node: SchemaNode): boolean {
  if (plain === '' || node.type !== 'section') return plain === '';
  return [...node.children].some(
    ([key, child]) => plain.startsWith(key.toLowerCase()) && spellsASetting(plain.slice(key.length), child),
  );
}

function keysOf(name: string): string[] {
  const keys: string[] = [];
  for (const written of name.split('__')) {
    const parent = nodeAt(root, keys);
    const isPattern = parent?.type === 'table' && parent.target !== undefined && /[a-z]/.test(written);
    // The names of labels have underscores, and no hyphens.
    const isLabel = parent === childOf(root, 'metricTags')![1];
    keys.push(isPattern ? written : isLabel ? written.toLowerCase() : written.toLowerCase().replaceAll('_', '-'));
  }
  return keys;
}

function fromText(text: string, node: SchemaNode, origin: Origin): unknown {
  const list = node.type === 'setting' && node.kind.list === true;
  if (node.type === 'setting' && !list) return text;
  // A list is written in square brackets, and a table in braces. Otherwise these begin a pattern.
  if (list ? /^\s*(\[[^]*\]\s*$|\[\s*"|\{[^}]*[=:])/.test(text) : /^\s*[[{]/.test(text))
    return parseValue(text, origin);
  return list ? itemsOf(text) : text;
}

function parseValue(text: string, origin: Origin): unknown {
  try {
    // The clone has no recorded origins, so no line number is reported for an environment variable.
    return structuredClone(parseHocon(`value = ${text.trim()}`, origin.source).value);
  } catch (error) {
    throw error instanceof SettingsError ? new Error(error.problems[0]!.message) : error;
  }
}
