// Writes one chunk of the bundle as an ES module and as CommonJS.
//
// A process may load the package several times: by import and by require, from two bundles, or as a nested dependency.
// Each copy would have its own metrics, flows and classes. So a chunk's code is put into a function, which only the first
// copy runs. Later copies of the same build get what that call has returned.
import { parseAst } from 'rolldown/parseAst';

/** The body of `once(chunk, run)`. src/diagnostics/builds.ts reads the same key. */
const onceFor = (build) => `function once(chunk, run) {
  const key = Symbol.for('actorscope.builds');
  if (globalThis[key] === undefined) Object.defineProperty(globalThis, key, { value: new Map(), configurable: true });
  const builds = globalThis[key];
  if (!builds.has('${build}')) builds.set('${build}', new Map());
  const chunks = builds.get('${build}');
  if (!chunks.has(chunk)) chunks.set(chunk, run());
  return chunks.get(chunk);
}`;

export function onceFiles(build) {
  return {
    'once.js': `export ${onceFor(build)}\n`,
    'once.cjs': `'use strict';\nexports.once = ${onceFor(build)};\n`,
  };
}

const quoted = JSON.stringify;
const nameOf = (node) => node.name ?? node.value;
const isImportMeta = (node) => node?.type === 'MetaProperty' && node.meta.name === 'import';
const OWN_URL = "require('node:url').pathToFileURL(__filename).href";
const isOurs = (specifier) => specifier.startsWith('.');
const required = (specifier) =>
  `require(${quoted(isOurs(specifier) ? specifier.replace(/\.js$/, '.cjs') : specifier)})`;

/** The default export of a CommonJS package is the whole of it, as it is for `import` in Node.js. */
const NAMESPACE = 'const $namespace = (loaded) => ({ ...loaded, default: loaded });';

/** An import as constants, which are read from the expression `loaded`. */
function asConstants({ specifiers }, loaded) {
  const named = specifiers
    .filter(({ type }) => type === 'ImportSpecifier')
    .map(({ imported, local }) => `${nameOf(imported)}: ${local.name}`);
  const whole = specifiers
    .filter(({ type }) => type !== 'ImportSpecifier')
    .map(({ type, local }) => {
      return `const ${local.name} = ${type === 'ImportDefaultSpecifier' ? loaded : `$namespace(${loaded})`};`;
    });
  if (named.length > 0) whole.push(`const { ${named.join(', ')} } = ${loaded};`);
  return whole.join('\n') || `${loaded};`;
}

function* descendants(node) {
  for (const child of Object.values(node)) {
    if (typeof child !== 'object' || child === null) continue;
    yield child;
    yield* descendants(child);
  }
}

/** Jest has no `import()`. The `require` stays in its place, as only a `try` around it lets a bundler miss the package. */
function importsAsRequires(program) {
  return [...descendants(program)]
    .filter(({ type, source }) => type === 'ImportExpression' && source.type === 'Literal')
    .map((node) => {
      const name = node.source.value;
      return [node, `Promise.resolve(${isOurs(name) ? required(name) : `$namespace(${required(name)})`})`];
    });
}

function edited(code, edits) {
  return edits
    .toSorted(([one], [other]) => other.start - one.start)
    .reduce((text, [{ start, end }, replacement]) => text.slice(0, start) + replacement + text.slice(end), code);
}

/** Splits each `export { … } from` into an import and an export. */
function withoutReExports(code) {
  const edits = parseAst(code)
    .body.filter(({ type, source }) => type === 'ExportNamedDeclaration' && source)
    .map((node) => {
      const names = node.specifiers.map(({ local, exported }) => [nameOf(local), nameOf(exported)]);
      const imported = names.map(([theirs, ours]) => `${theirs} as $${ours}`).join(', ');
      const exported = names.map(([, ours]) => `$${ours} as ${ours}`).join(', ');
      return [node, `import { ${imported} } from ${quoted(node.source.value)};\nexport { ${exported} };`];
    });
  return edited(code, edits);
}

/** `fileName` is the chunk's path in dist/, and `bundled` an ES module as Rolldown writes it. Returns both files by path. */
export function sharedFormats(fileName, bundled) {
  const code = withoutReExports(bundled);
  const program = parseAst(code);
  const imports = program.body.filter(({ type }) => type === 'ImportDeclaration');
  const exports = program.body.filter(({ type }) => type === 'ExportNamedDeclaration');
  const byDefault = program.body.find(({ type }) => type === 'ExportDefaultDeclaration');
  const exported = exports.flatMap(({ specifiers }) => specifiers.map((it) => [nameOf(it.exported), it.local.name]));
  const locals = new Set(exported.map(([, local]) => local));
  const ownUrls = [...descendants(program)].filter((node) => isImportMeta(node.object) && node.property.name === 'url');
  const unusual = [
    // An export is read once, so other chunks would miss a later value.
    ...[...descendants(program)].filter(({ type, left }) => type === 'AssignmentExpression' && locals.has(left.name)),
    ...exports.filter(({ declaration }) => declaration),
    ...program.body.filter(({ type }) => type === 'ExportAllDeclaration'),
    ...[...descendants(program)].filter((node) => isImportMeta(node) && !ownUrls.some(({ object }) => object === node)),
  ];
  if (unusual.length > 0)
    throw new Error(`${fileName} cannot be made CommonJS: ${code.slice(unusual[0].start, unusual[0].end + 40)}`);

  const removals = [...imports, ...exports].map((node) => [node, '']);
  if (byDefault !== undefined) {
    exported.push(['default', '$default']);
    removals.push([{ start: byDefault.start, end: byDefault.declaration.start }, 'const $default = ']);
  }
  const shared = (edits) =>
    `$once(${quoted(fileName)}, () => {\n${edited(code, edits).trim()}\n` +
    `return { ${exported.map(([name, local]) => `${name}: ${local}`).join(', ')} };\n});`;
  const once = `${'../'.repeat(fileName.split('/').length - 1) || './'}once.js`;

  const module = [
    `import { once as $once } from '${once}';`,
    NAMESPACE,
    // An import of one of Node's modules runs all of its lazy getters, which was a third of our time to load.
    ...imports.map((node) =>
      node.source.value.startsWith('node:')
        ? asConstants(node, `process.getBuiltinModule(${quoted(node.source.value)})`)
        : code.slice(node.start, node.end),
    ),
    `const $exports = ${shared(removals)}`,
    ...exported.map(([name], index) => `const $e${index} = $exports.${name};`),
    `export { ${exported.map(([name], index) => `$e${index} as ${name}`).join(', ')} };`,
  ];
  const commonJs = [
    "'use strict';",
    `const { once: $once } = ${required(once)};`,
    NAMESPACE,
    ...imports.map((node) => asConstants(node, required(node.source.value))),
    `const $exports = ${shared([...removals, ...importsAsRequires(program), ...ownUrls.map((node) => [node, OWN_URL])])}`,
    "Object.defineProperty(exports, '__esModule', { value: true });",
    ...exported.map(([name]) => `exports.${name} = $exports.${name};`),
  ];
  return { [fileName]: `${module.join('\n')}\n`, [fileName.replace(/js$/, 'cjs')]: `${commonJs.join('\n')}\n` };
}
