import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryJournal, sqliteJournal } from 'actorscope/persistence';
import Database from 'better-sqlite3';
import { describe } from 'vitest';
import { folderWith } from '../../support/processes.js';
import { journalContract } from './contract.js';
import { sqlContract } from './sql-contract.js';

const newFile = () => join(folderWith(), 'journal.db');

describe('in memory', () => {
  journalContract(() => {
    const journal = memoryJournal();
    return () => journal;
  });
});

describe('on SQLite', () => {
  journalContract(() => sqliteJournal.bind(undefined, newFile(), { table: 'My-events' }));
  sqlContract('sqlite', () => {
    const file = newFile();
    return {
      run: (script) => new Database(file).exec(script).close(),
      journal: (options) => sqliteJournal(file, options),
      dump: () => readFileSync(file).toString('base64'),
    };
  });
});
