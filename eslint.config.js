import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const telemetry = ['settings', 'context', 'metrics', 'tracing', 'logging'];
const instrumentAndBelow = ['instrument', 'probe', ...telemetry];

// What each folder of src/ may import, besides diagnostics/. testing/ and cli/ may import anything.
const layers = {
  probe: { folders: [], diagnostics: false, actorWing: true },
  diagnostics: { folders: [], actorWing: true },
  runtime: { folders: ['probe'], types: ['settings'], actorWing: true },
  cluster: { folders: ['runtime', 'probe'], actorWing: true },
  reminders: { folders: ['runtime', 'probe'], types: ['cluster'], actorWing: true },
  settings: { folders: [] },
  context: { folders: [] },
  metrics: { folders: ['settings'] },
  tracing: { folders: ['settings', 'context', 'metrics'] },
  logging: { folders: ['settings', 'context', 'metrics'] },
  instrument: { folders: ['probe', ...telemetry] },
  xstate: { folders: instrumentAndBelow },
  streams: { folders: instrumentAndBelow },
  console: { folders: instrumentAndBelow },
  node: { folders: ['console', ...instrumentAndBelow], sdk: true },
};

function importRules([folder, { folders, types = [], diagnostics = true, actorWing = false, sdk = false }]) {
  const allowed = [...folders, ...types, ...(diagnostics ? ['diagnostics'] : [])];
  const patterns = [
    {
      regex: `^(actorscope|\\.\\./(?!(${allowed.join('|')})/))`,
      message: `${folder}/ may import only: ${allowed.join(', ') || 'nothing'}.`,
    },
    ...types.map((name) => ({ regex: `^\\.\\./${name}/`, allowTypeImports: true, message: 'Types only.' })),
  ];
  if (actorWing) {
    patterns.push({ regex: '^(@opentelemetry/|pino)', message: 'Actors run without OpenTelemetry and pino.' });
  } else if (!sdk) {
    patterns.push({
      regex: '^@opentelemetry/(?!api$|context-async-hooks$)',
      allowTypeImports: true,
      message: 'Only node/ and testing/ load an SDK.',
    });
  }
  return {
    files: [`src/${folder}/**`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist', 'build', 'src/console/bundle.ts'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { URL: 'readonly', console: 'readonly', fetch: 'readonly', process: 'readonly' } } },
  {
    files: ['{src,examples,bench,config}/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-import-type-side-effects': 'error',
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'no-restricted-syntax': ['error', { selector: 'ExportAllDeclaration', message: 'List exports by name.' }],
    },
  },
  Object.entries(layers).map(importRules),
  {
    files: ['src/console/page/**'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^\\.\\./(?!(api|wording)\\.js$)', message: 'The page runs in a browser.' }] },
      ],
    },
  },
);
