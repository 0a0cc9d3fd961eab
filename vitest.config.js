import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { ENTRIES } from './packaging/entries.js';

/** Tests import the package by its entry points, and get the source. */
const alias = Object.entries(ENTRIES).map(([entry, source]) => ({
  find: new RegExp(`^${entry.replace('.', 'actorscope')}$`),
  replacement: fileURLToPath(new URL(source, import.meta.url)),
}));

const INTEGRATION = [
  // These need servers.
  'test/{integration,actors/cluster,actors/*/servers,adapters/servers}/**/*.test.ts',
  // These start several processes or threads for each test, and load all of the telemetry in each.
  'test/node/{workers,threads}/**/*.test.ts',
];

export default defineConfig({
  resolve: { alias },
  test: {
    globalSetup: 'test/support/bundle-page.js',
    setupFiles: 'test/support/still-uptime.ts',
    maxWorkers: 2,
    restoreMocks: true,
    unstubEnvs: true,
    expect: { requireAssertions: true },
    projects: [
      {
        extends: true,
        test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: INTEGRATION, testTimeout: 60_000 },
      },
      {
        extends: true,
        test: {
          name: 'integration',
          include: INTEGRATION,
          testTimeout: 300_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
