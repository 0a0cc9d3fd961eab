import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const { exports } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));
/** Tests import the package by its entry points, and get the source. */
const alias = Object.entries(exports)
  .filter(([, target]) => target.default !== undefined)
  .map(([entry, target]) => ({
    find: new RegExp(`^${entry.replace('.', 'actorscope')}$`),
    replacement: fileURLToPath(new URL(target.default.replace('dist', 'src').replace(/js$/, 'ts'), import.meta.url)),
  }));

const WITH_SERVERS = ['test/{integration,actors/cluster,actors/reminders/servers}/**/*.test.ts'];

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
