/** A worker does not inherit the hooks by which tsx compiles TypeScript, so it has to register them itself. */
// Not by name, as the banner of many a bundle declares `createRequire` too.
import nodeModule from 'node:module';
import { pathToFileURL } from 'node:url';

/** Bundlers leave this import alone. */
export function importFile(url: string): Promise<unknown> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url);
}

/** The files of tsx that register it, if `url` is TypeScript and tsx is installed for it. */
export function tsxFor(url: string): string[] {
  const underTsx = /[\\/\s=]tsx([\\/\s]|$)/.test(` ${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`);
  if (!underTsx && !/\.([cm]?ts|tsx)([?#]|$)/.test(url)) return [];
  try {
    const require = nodeModule.createRequire(url);
    // Only as an ES module does the first find its own files.
    return ['tsx/esm/api', 'tsx/cjs/api'].map(
      (name) => pathToFileURL(require.resolve(name).replace(/\.cjs$/, '.mjs')).href,
    );
  } catch {
    // Node.js may strip the types by itself. If it cannot, the import says so.
    return [];
  }
}

export async function registerTsx(files: string[]): Promise<void> {
  for (const file of files) ((await importFile(file)) as { register(): void }).register();
}
