import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { layers } from './eslint.layers.js';

const FAKED = "A test's fake timers replace it. Use a Clock, probe/real-timers.js or probe/real-time.js.";
const restricted = (...names) => ['error', ...names.map((name) => ({ name, message: FAKED }))];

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
  {
    files: ['src/**/*.ts'],
    ignores: ['src/{probe,diagnostics,browser,console/page}/**'],
    rules: {
      'no-restricted-globals': restricted('setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask', 'performance'),
      'no-restricted-imports': restricted('node:timers', 'node:timers/promises', 'node:perf_hooks'),
    },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    plugins: { actorscope: { rules: { layers } } },
    rules: { 'actorscope/layers': 'error' },
  },
);
