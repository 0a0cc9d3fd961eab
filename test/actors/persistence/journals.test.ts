import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryJournal, sqliteJournal } from 'actorscope/persistence';
import BetterSqlite from 'better-sqlite3';
import { describe } from 'vitest';
import { folderWith } from '../../support/processes.js';
import { journalContract } from './contract.js';
import { sqlContract } from './sql-contract.js';

// better-sqlite3 is compiled for one version of Node.js, and CI runs this file on two.
const Database = process.getBuiltinModule('node:sqlite')?.DatabaseSync ?? BetterSqlite;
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
      run(script) {
        const database = new Database(file);
        database.exec(script);
        database.close();
      },
      journal: (options) => sqliteJournal(file, options),
      dump: () => readFileSync(file).toString('base64'),
    };
  });
});
