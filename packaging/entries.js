/** The entry points, by their names in package.json, with the source of each. */
export const ENTRIES = {
  '.': 'src/index.ts',
  './runtime': 'src/actors/runtime/index.ts',
  './node': 'src/node/index.ts',
  './testing': 'src/testing/index.ts',
  './adapter': 'src/adapters/adapter/index.ts',
  './xstate': 'src/adapters/xstate/index.ts',
  './streams': 'src/adapters/streams/index.ts',
  './moleculer': 'src/adapters/moleculer/index.ts',
  './bullmq': 'src/adapters/bullmq/index.ts',
  './cluster': 'src/actors/cluster/index.ts',
  './reminders': 'src/actors/reminders/index.ts',
  './persistence': 'src/actors/persistence/index.ts',
  './threads': 'src/actors/threads/index.ts',
};

/** Files that are run and export nothing, by their place in dist/. They are ES modules only. */
export const PROGRAMS = {
  'cli/main': 'src/cli/main.ts',
  'register/index': 'src/node/register/index.ts',
  'threads/worker': 'src/actors/threads/worker.ts',
};

/** What a browser's bundler gets for those entry points that code shared with a page may import. */
export const BROWSER_ENTRIES = {
  'browser/index': 'src/browser/index.ts',
  'browser/adapter': 'src/browser/adapter.ts',
  'browser/node': 'src/browser/node.ts',
  'browser/xstate': 'src/browser/xstate.ts',
};
