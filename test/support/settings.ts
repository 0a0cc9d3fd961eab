import { loadSettings, SettingsError } from 'actorscope';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { resetFaults } from '../../src/diagnostics/faults.js';
import { folderWith } from './processes.js';

export function fileWith(name, content, others = {}) {
  return join(folderWith({ [name]: content, ...others }), name);
}

export function loadFile(name, content, others) {
  return loadSettings({ configFile: fileWith(name, content, others) });
}

export function problemsOf(load) {
  try {
    load();
  } catch (error) {
    if (error instanceof SettingsError) return error.problems;
    throw error;
  }
  return [];
}

/** Makes a folder with these files the working directory, until the test ends. */
export function inFolder(files) {
  const [before, folder] = [process.cwd(), folderWith(files)];
  process.chdir(folder);
  onTestFinished(() => process.chdir(before));
  return folder;
}

/** The lines that we print from now on, as if none had been printed before. */
export function printedWarnings() {
  resetFaults();
  const lines = [];
  vi.spyOn(console, 'error').mockImplementation((_, text) => void lines.push(text));
  return lines;
}
