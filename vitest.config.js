import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { ENTRIES } from './packaging/entries.js';

/** Tests import the package by its entry points, and get the source. */
const alias = Object.entries(ENTRIES).map(([entry, source]) => ({
  find: new RegExp(`^${entry.replace('.', 'actorscope')}$`),
  replacement: fileURLToPath(new URL(source, import.meta.url)),
}));

const WITH_SERVERS = ['test/{integration,actors/cluster,actors/*/servers,adapters/servers}/**/*.test.ts'];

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
        test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: WITH_SERVERS, testTimeout: 60_000 },
      },
      {
        extends: true,
        test: {
          name: 'integration',
          include: WITH_SERVERS,
          testTimeout: 300_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
