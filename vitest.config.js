import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const src = fileURLToPath(new URL('src', import.meta.url));

const WITH_SERVERS = ['test/{integration,cluster,reminders/servers}/**/*.test.ts'];

export default defineConfig({
  resolve: {
    alias: [
      { find: /^actorscope$/, replacement: `${src}/index.ts` },
      { find: /^actorscope\/(\w+)$/, replacement: `${src}/$1/index.ts` },
    ],
  },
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
