/** Finds packages as the application would. They are its dependencies, which a strict package manager hides from us. */
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';

function mainScript(): string[] {
  try {
    return [realpathSync(process.argv[1]!)];
  } catch {
    // `node server` names it without its ending, and `node -e` has none.
    return process.argv[1] === undefined ? [] : [resolve(process.argv[1])];
  }
}

/** Undefined if the package is installed neither for the main script nor in the working directory. */
export function requireFromApplication(name: string): object | undefined {
  for (const from of [...mainScript(), join(process.cwd(), 'index.js')]) {
    const load = createRequire(from);
    try {
      load.resolve(name);
    } catch {
      continue;
    }
    return load(name) as object;
  }
  return undefined;
}

/** The CommonJS files that have been loaded, with forward slashes. */
export function loadedFiles(): string[] {
  return Object.keys(createRequire(process.execPath).cache ?? {}).map((path) => path.replaceAll('\\', '/'));
}
