/** ESLint finds circles of imported values. A circle of imported types is harmless to run, but as hard to read. */
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { ROOT } from '../support/processes.js';

/** For each file in `folder`, the files in `folder` that it imports. */
function importsIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.ts'));
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(join(folder, file), 'utf8'))
      .importedFiles.map(({ fileName }) => relative(folder, join(folder, dirname(file), fileName)).replace(/js$/, 'ts'))
      .filter((imported) => files.includes(imported));
  return new Map(files.map((file) => [file, importsOf(file)]));
}

/** The files that lead back to themselves. */
function inCircles(imports) {
  return [...imports.keys()].filter((file) => {
    const reached = new Set(imports.get(file));
    for (const next of reached) for (const further of imports.get(next)) reached.add(further);
    return reached.has(file);
  });
}

it('finds the files of a circle', () => {
  expect(inCircles(new Map(Object.entries({ a: ['b'], b: ['c'], c: ['b', 'd'], d: [] })))).toEqual(['b', 'c']);
});

it('finds no circle in telemetry/instrument, even of types', () => {
  const imports = importsIn(join(ROOT, 'src/telemetry/instrument'));
  expect(imports.get('instrument.ts')).toContain('observer.ts');
  expect(inCircles(imports)).toEqual([]);
});
