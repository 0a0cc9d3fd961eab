import { loadSettings, SettingsError } from 'actorscope';
import { join } from 'node:path';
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
