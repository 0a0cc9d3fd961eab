import { expect, it } from 'vitest';
import { runScript } from '../../support/processes.js';

it('lets go of a request once the hook that borrowed its context has ended', async () => {
  const { stdout } = await runScript('test/telemetry/context/borrowers.ts', [], {
    env: { NODE_OPTIONS: '--expose-gc' },
  });
  expect(JSON.parse(stdout)).toEqual(['noActor']);
});
