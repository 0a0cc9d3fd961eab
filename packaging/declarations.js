// The package's types. There is one set of them, so that a class is the same type by import and by require. It is marked
// as CommonJS, which both kinds of module can read.
import { join, posix, relative } from 'node:path';
import ts from 'typescript';
import { ENTRIES } from './entries.js';

/** By their paths in dist/. */
function emitted(root) {
  const { options, fileNames } = ts.getParsedCommandLineOfConfigFile(join(root, 'tsconfig.build.json'), {}, ts.sys);
  // `npm run typecheck` checks the source, which would take most of the build's time.
  const program = ts.createProgram(fileNames, { ...options, noCheck: true });
  const files = new Map();
  const keep = (path, text) => files.set(relative(join(root, 'dist'), path).replaceAll('\\', '/'), text);
  const problems = program.emit(undefined, keep).diagnostics;
  if (problems.length > 0) throw new Error(ts.formatDiagnostics(problems, ts.createCompilerHost(options)));
  return files;
}

/** The files that the entry points lead to, by their paths in dist/. None may need a package that is compiled in. */
export function declarations(root, isInstalled) {
  const all = emitted(root);
  const files = { 'types/package.json': '{ "type": "commonjs" }\n', 'register/index.d.ts': 'export {};\n' };
  const reach = (path) => {
    if (path in files) return;
    files[path] = all.get(path);
    for (const { fileName: name } of ts.preProcessFile(files[path]).importedFiles) {
      if (name.startsWith('.')) reach(posix.join(posix.dirname(path), name.replace(/js$/, 'd.ts')));
      else if (!isInstalled(name)) throw new Error(`${path} needs the types of ${name}, which users do not have.`);
    }
  };
  for (const [entry, source] of Object.entries(ENTRIES)) {
    const declared = source.replace(/^src(.*)ts$/, 'types$1');
    reach(`${declared}d.ts`);
    const text = `export * from '${posix.relative(entry, `${declared}js`).replace(/^(?!\.)/, './')}';\n`;
    for (const ending of ['ts', 'cts']) files[posix.join(entry, `index.d.${ending}`)] = text;
  }
  return files;
}
