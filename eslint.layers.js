// What each folder of src/ may import, and the ESLint rule that enforces it.
import { dirname, join, relative, sep } from 'node:path';

const SRC = join(import.meta.dirname, 'src');
const TELEMETRY = ['probe', 'settings', 'context', 'metrics', 'tracing', 'logging', 'instrument'];
const EXTENSION = { runtime: 'extension.js' };
/** These adapters prove that the public API is enough, so they get nothing that a user's own adapter could not import. */
const ON_THE_PUBLIC_API = { folders: [], onlyEntries: ['adapter', 'main'] };

/**
 * `folders` may be imported, and `types` with `import type` alone. `through` names the one file by which a folder may be
 * entered. Every layer but the probe may also import diagnostics/. testing/, cli/, browser/ and the main entry may
 * import anything.
 * `onlyEntries` allows the index files of those layers, and nothing else outside the layer's own folder.
 * `libraries` says how much of OpenTelemetry and pino a layer may load: `none`, the `api` (the default) or an `sdk`.
 */
const LAYERS = {
  probe: { folders: [], libraries: 'none' },
  diagnostics: { folders: [], libraries: 'none' },
  runtime: { folders: ['probe'], types: ['settings'], libraries: 'none' },
  remote: { folders: ['probe'], through: EXTENSION, libraries: 'none' },
  cluster: { folders: ['probe', 'remote'], through: EXTENSION, libraries: 'none' },
  threads: { folders: ['probe', 'remote'], through: EXTENSION, libraries: 'none' },
  persistence: { folders: ['probe', 'sql'], through: EXTENSION, libraries: 'none' },
  sql: { folders: ['probe'], through: EXTENSION, libraries: 'none' },
  reminders: { folders: ['probe', 'sql'], types: ['cluster'], through: EXTENSION, libraries: 'none' },
  settings: { folders: [] },
  context: { folders: ['probe'] },
  metrics: { folders: ['probe', 'settings'] },
  tracing: { folders: ['settings', 'context', 'metrics'] },
  logging: { folders: ['settings', 'context', 'metrics'] },
  instrument: { folders: TELEMETRY },
  adapter: { folders: TELEMETRY },
  xstate: { folders: TELEMETRY },
  streams: { folders: TELEMETRY },
  moleculer: ON_THE_PUBLIC_API,
  bullmq: ON_THE_PUBLIC_API,
  console: { folders: TELEMETRY },
  node: { folders: [...TELEMETRY, 'console'], libraries: 'sdk' },
};
const UNRESTRICTED = ['testing', 'cli', 'browser', 'main'];

/** `actors/`, `telemetry/` and `adapters/` only group layers. The files directly in src/ are the main entry. */
function placeOf(file) {
  const parts = relative(SRC, file).split(sep);
  const [layer, ...rest] = ['actors', 'telemetry', 'adapters'].includes(parts[0]) ? parts.slice(1) : parts;
  return parts.length === 1 ? { layer: 'main', file: parts[0] } : { layer, file: rest.join('/') };
}

function problemWithPackage(name, typeOnly, { libraries = 'api' }) {
  if (/^actorscope(\/|$)/.test(name)) return 'Import the file by its path, not through an entry point.';
  if (libraries === 'none' && /^(@opentelemetry\/|pino)/.test(name))
    return 'Actors run without OpenTelemetry and pino.';
  if (libraries === 'api' && !typeOnly && /^@opentelemetry\/(?!api$|context-async-hooks$)/.test(name))
    return 'Only node/ and testing/ load an SDK.';
}

function problemWithFile(from, to, typeOnly) {
  const { folders, types = [], through = {}, onlyEntries } = LAYERS[from.layer];
  if (onlyEntries !== undefined && to.layer !== from.layer)
    return onlyEntries.includes(to.layer) && to.file === 'index.js'
      ? undefined
      : `${from.layer}/ may import only the index files of actorscope and actorscope/adapter.`;
  if (from.layer === 'console' && from.file.startsWith('page/')) {
    const forBrowsers = to.layer === 'console' && /^(page\/|api\.js$|wording\.js$)/.test(to.file);
    return forBrowsers ? undefined : 'The page runs in a browser.';
  }
  if (to.layer === from.layer || (to.layer === 'diagnostics' && from.layer !== 'probe')) return undefined;
  // Every layer needs the time and the timers that a test's fakes do not replace.
  if (to.layer === 'probe' && /^real-time(rs)?\.js$/.test(to.file)) return undefined;
  if (types.includes(to.layer)) return typeOnly ? undefined : `${from.layer}/ may import only types from ${to.layer}/.`;
  if (to.layer in through)
    return to.file === through[to.layer]
      ? undefined
      : `${from.layer}/ reaches ${to.layer}/ through ${through[to.layer]}.`;
  if (!folders.includes(to.layer)) return `${from.layer}/ may not import ${to.layer}/.`;
}

export const layers = {
  meta: { type: 'problem' },
  create(context) {
    const from = placeOf(context.filename);
    // A worker thread's program loads telemetry on demand.
    if (UNRESTRICTED.includes(from.layer) || (from.layer === 'threads' && from.file === 'worker.ts')) return {};
    if (!(from.layer in LAYERS))
      return { Program: (node) => context.report({ node, message: `Add ${from.layer}/ to eslint.layers.js.` }) };

    const check = (node) => {
      const name = node.source?.value;
      if (typeof name !== 'string') return;
      const typeOnly = (node.importKind ?? node.exportKind) === 'type';
      const message = name.startsWith('.')
        ? problemWithFile(from, placeOf(join(dirname(context.filename), name)), typeOnly)
        : problemWithPackage(name, typeOnly, LAYERS[from.layer]);
      if (message !== undefined) context.report({ node, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
