// Bundles the console's page into src/console/bundle.ts. As a module, it survives an application's own bundler.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const root = import.meta.dirname;
const read = (path) => readFileSync(join(root, path), 'utf8');
const { outputFiles, metafile } = buildSync({
  absWorkingDir: root,
  entryPoints: ['src/console/page/main.tsx', 'src/console/page/style.css'],
  outdir: 'page',
  bundle: true,
  minify: true,
  write: false,
  metafile: true,
  target: 'es2022',
  legalComments: 'none',
});
const built = (ending) => outputFiles.find(({ path }) => path.endsWith(ending)).text;

// dagre's own bundle holds graphlib.
const libraries = Object.keys(metafile.inputs).flatMap(
  (path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
);
const licences = [...new Set([...libraries, '@dagrejs/graphlib'])]
  .map((name) => `${name}\n\n${read(`node_modules/${name}/LICENSE`).trim()}`)
  .join('\n\n');

const files = {
  '': { type: 'text/html', text: read('src/console/page/index.html') },
  'icon.svg': { type: 'image/svg+xml', text: read('src/console/page/icon.svg') },
  'main.js': { type: 'text/javascript', text: `/*! This file includes:\n\n${licences}\n*/\n${built('.js')}` },
  'style.css': { type: 'text/css', text: built('.css') },
};
const target = join(root, 'src/console/bundle.ts');
writeFileSync(
  `${target}.new`,
  `// Written by esbuild.config.js.\nexport const FILES: Record<string, { type: string; text: string }> = ${JSON.stringify(files)};\n`,
);
renameSync(`${target}.new`, target);
