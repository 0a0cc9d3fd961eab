import { join } from 'node:path';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, it } from 'vitest';
import { layers } from '../../eslint.layers.js';
import { ROOT } from '../support/processes.js';

const CLUSTER = 'src/actors/cluster/example.ts';
const RUNTIME = 'src/actors/runtime/example.ts';
const TELEMETRY = 'src/telemetry/metrics/example.ts';
const BULLMQ = 'src/adapters/bullmq/example.ts';
const ONLY_PUBLIC = 'bullmq/ may import only the index files of actorscope and actorscope/adapter.';
const ONLY_EXTENSION = 'cluster/ reaches runtime/ through extension.js.';

/** What the layer rule says about `code` if it were in `file`. Neither that file nor the imported one has to exist. */
function problems(file, code) {
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: tseslint.parser },
    plugins: { actorscope: { rules: { layers } } },
    rules: { 'actorscope/layers': 'error' },
  };
  return new Linter({ cwd: ROOT }).verify(code, config, join(ROOT, file)).map(({ message }) => message);
}

it.each([
  [CLUSTER, "import { Kernel } from '../runtime/kernel.js';", ONLY_EXTENSION],
  [CLUSTER, "import type { Kernel } from '../runtime/kernel.js';", ONLY_EXTENSION],
  [CLUSTER, "export { Kernel } from '../runtime/kernel.js';", ONLY_EXTENSION],
  [CLUSTER, "export * from '../runtime/kernel.js';", ONLY_EXTENSION],
  [CLUSTER, "await import('../runtime/kernel.js');", ONLY_EXTENSION],
  [RUNTIME, "import { x } from '../../telemetry/metrics/built-in.js';", 'runtime/ may not import metrics/.'],
  [RUNTIME, "import { trace } from '@opentelemetry/api';", 'Actors run without OpenTelemetry and pino.'],
  [TELEMETRY, "import { x } from '../../adapters/xstate/index.js';", 'metrics/ may not import xstate/.'],
  [TELEMETRY, "import { MeterProvider } from '@opentelemetry/sdk-metrics';", 'Only node/ and testing/ load an SDK.'],
  [BULLMQ, "import { x } from '../adapter/views.js';", ONLY_PUBLIC],
  [BULLMQ, "import { fault } from '../../diagnostics/faults.js';", ONLY_PUBLIC],
  [BULLMQ, "import { x } from '../../facade.js';", ONLY_PUBLIC],
])('the layer rule refuses, in %s: %s', (file, code, message) => {
  expect(problems(file, code)).toEqual([message]);
});

it.each([
  [CLUSTER, "import { kernelOf } from '../runtime/extension.js';"],
  [RUNTIME, "import { observed } from '../../probe/observed.js';"],
  [TELEMETRY, "import { metrics } from '@opentelemetry/api';"],
  [TELEMETRY, "import type { MeterProvider } from '@opentelemetry/sdk-metrics';"],
  ['src/adapters/xstate/example.ts', "import { x } from '../../telemetry/metrics/built-in.js';"],
  ['src/node/example.ts', "import { MeterProvider } from '@opentelemetry/sdk-metrics';"],
  [BULLMQ, "import { observeSystem } from '../adapter/index.js';"],
  [BULLMQ, "import { span } from '../../index.js';"],
])('the layer rule accepts, in %s: %s', (file, code) => {
  expect(problems(file, code)).toEqual([]);
});
