/**
 * An instrumentation sees `require` by itself. It sees `import` only through a loader hook of import-in-the-middle, which
 * somebody has to register. That hook wraps each module that it applies to, so it gets only those that are to be patched.
 */
import { existsSync } from 'node:fs';
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { fault } from '../../diagnostics/faults.js';
import { loadedFiles } from './application-modules.js';

interface InThreadHooks {
  supportsSyncHooks(): boolean;
  register(options: { include: string[] }): void;
}

/** A hook cannot be taken out again, so a second start adds only the packages that are new. */
const hooked = new Set<string>();

async function registerCopy(folder: string, include: string[]): Promise<void> {
  const inThread = `${folder}/register-hooks.mjs`;
  if (existsSync(inThread)) {
    // That module registers only once, so each call takes another instance of it.
    const url = `${pathToFileURL(inThread).href}?${hooked.size}`;
    const hooks = (await import(/* webpackIgnore: true */ /* @vite-ignore */ url)) as InThreadHooks;
    if (hooks.supportsSyncHooks()) return hooks.register({ include });
  }
  register(pathToFileURL(`${folder}/hook.mjs`), { data: { include } });
}

/** It applies to what is imported from now on. Instrumentations of different ages may each have their own copy of the hook. */
export async function hookImportsOf(packages: string[]): Promise<void> {
  const include = [...new Set(packages)].filter((name) => !hooked.has(name));
  if (include.length === 0 || process.versions.bun !== undefined || process.versions.deno !== undefined) return;
  for (const name of include) hooked.add(name);
  const copies = loadedFiles().flatMap((path) => /^.*\/import-in-the-middle(?=\/lib\/register\.js$)/.exec(path) ?? []);
  try {
    for (const folder of copies) await registerCopy(folder, include);
  } catch (error) {
    fault('tracing', `instrumentations may miss an import of ${include.join(', ')}`, error);
  }
}
