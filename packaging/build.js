// Builds dist/: each entry point as an ES module and as CommonJS, their declarations, and the no-ops for browsers.
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, posix } from 'node:path';
import { rolldown } from 'rolldown';
import { declarations } from './declarations.js';
import { BROWSER_ENTRIES, ENTRIES, PROGRAMS } from './entries.js';
import { onceFiles, sharedFormats } from './formats.js';
import { licencesOf } from './licences.js';

const root = dirname(import.meta.dirname);
const dist = join(root, 'dist');
const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/**
 * Every package that is not a dependency is compiled in. OpenTelemetry's SDK is, because its packages refuse any newer API
 * as a peer, and so cannot be installed beside a newer SDK. So is yaml, whose many files take
 * longer to load than all of ours.
 */
const INSTALLED = Object.keys({ ...dependencies, ...peerDependencies });
const isExternal = (id) => isBuiltin(id) || INSTALLED.some((name) => id === name || id.startsWith(`${name}/`));

/** Turns a `require()` of what stays outside into an import, as an ES module has no `require`. */
const externals = {
  name: 'externals',
  resolveId(id, _, { kind }) {
    if (!isExternal(id)) return null;
    if (kind === 'require-call') return `\0required:${id}`;
    return { id: isBuiltin(id) ? id.replace(/^(node:)?/, 'node:') : id, external: true, moduleSideEffects: false };
  },
  load(id) {
    if (!id.startsWith('\0required:')) return null;
    const name = id.slice('\0required:'.length);
    return `import ${isBuiltin(name) ? '' : '* as '}loaded from '${name}'; module.exports = loaded;`;
  },
};

/** Few applications have a YAML file, and running the parser's modules is a fifth of our time to load. */
const YAML_EXPORTS = ['isAlias', 'isMap', 'isNode', 'isScalar', 'isSeq', 'parseAllDocuments'];
const YAML_CLASSES = ['Lexer', 'LineCounter'];
const lazyYaml = {
  name: 'lazy-yaml',
  resolveId: (id, importer) => (id === 'yaml' && importer !== '\0yaml' ? '\0yaml' : null),
  load: (id) =>
    id === '\0yaml'
      ? YAML_EXPORTS.map((name) => `export const ${name} = (...given) => require('yaml').${name}(...given);`).join('') +
        YAML_CLASSES.map((name) => `export function ${name}() { return new (require('yaml').${name})(); }`).join('')
      : null,
};

/**
 * The instrumentations that are compiled in patch only Node's own modules, and we apply those patches by hand. Their hook
 * would sit on every `require` of the application for nothing, and throws in Vitest's VM pools.
 */
const withoutRequireHook = {
  name: 'without-require-hook',
  resolveId: (id) => (id === 'require-in-the-middle' ? '\0no-hook' : null),
  load: (id) => (id === '\0no-hook' ? 'export class Hook {}' : null),
};

/** A few large chunks load faster than many small ones. Each also takes what it imports, unless an earlier one has that. */
const GROUPS = [
  { name: 'probe', test: /src[\\/](probe|diagnostics)[\\/]/, priority: 3 },
  { name: 'runtime', test: /src[\\/]actors[\\/]runtime[\\/](?!index)/, priority: 2 },
  { name: 'telemetry', test: /src[\\/](telemetry|settings)[\\/]/, priority: 1 },
];

async function chunksOf(input, options, codeSplitting) {
  const bundle = await rolldown({ cwd: root, input, preserveEntrySignatures: 'strict', tsconfig: false, ...options });
  const { output } = await bundle.generate({
    format: 'esm',
    codeSplitting,
    chunkFileNames: 'chunks/[name].js',
    minifyInternalExports: false,
    polyfillRequire: false,
    comments: { jsdoc: false },
  });
  return output;
}

function write(files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dist, path)), { recursive: true });
    writeFileSync(join(dist, path), text);
  }
}

rmSync(dist, { recursive: true, force: true });
const entries = Object.entries(ENTRIES).map(([entry, source]) => [posix.join(entry, 'index'), source]);
const chunks = await chunksOf(
  { ...Object.fromEntries(entries), ...PROGRAMS },
  {
    platform: 'neutral',
    plugins: [externals, lazyYaml, withoutRequireHook],
    // Each package is taken as Node.js takes it, which is what the tests run.
    resolve: { mainFields: ['main'], conditionNames: ['node', 'default'] },
    transform: { target: 'node20.19' },
  },
  { groups: GROUPS },
);
/**
 * pino takes a quarter of our time to load, and an application that passes its own logger never needs ours. So it is loaded
 * at its first call, through a CommonJS file, as only that can load something late and at once. It is not compiled in,
 * because instrumentations of pino have to see it.
 */
write({ 'pino.cjs': "'use strict';\nmodule.exports = (...given) => require('pino')(...given);\n" });
const withLazyPino = (fileName, code) =>
  code.replace(
    /^(import \S+ from )"pino";$/m,
    `$1"${posix.relative(posix.dirname(fileName), 'pino.cjs').replace(/^p/, './p')}";`,
  );

const build = chunks.reduce((hash, { code }) => hash.update(code), createHash('sha256')).digest('hex');
write(onceFiles(build.slice(0, 12)));
for (const { name, fileName, code } of chunks)
  write(name in PROGRAMS ? { [fileName]: code } : sharedFormats(fileName, withLazyPino(fileName, code)));
chmodSync(join(dist, 'cli/main.js'), 0o755);
write({ 'LICENSES.txt': `${licencesOf(chunks.flatMap(({ moduleIds }) => moduleIds))}\n` });

for (const [name, source] of Object.entries(BROWSER_ENTRIES)) {
  const [{ code }] = await chunksOf({ [name]: source }, { platform: 'browser', transform: { target: 'es2020' } });
  write({ [`${name}.js`]: code });
}
write(declarations(root, isExternal));
