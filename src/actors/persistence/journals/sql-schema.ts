/**
 * The journal's tables. `config/sql/journal-*.sql` are generated from this file, and every later release must be able to
 * open the tables that it has created.
 */
import { quotedName, versionStatement, type Schema } from '../../sql/database.js';

const VERSION = 1;

export const JOURNAL_SCHEMA: Schema = {
  version: VERSION,
  script: 'journal-',
  statements: (flavour, names) => [
    `CREATE TABLE ${quotedName(names, '')} (
  id TEXT NOT NULL,
  sequence BIGINT NOT NULL,
  event TEXT NOT NULL,
  written_at BIGINT NOT NULL,
  PRIMARY KEY (id, sequence)
)`,
    `CREATE TABLE ${quotedName(names, '_heads')} (id TEXT NOT NULL PRIMARY KEY, sequence BIGINT NOT NULL, token BIGINT NOT NULL)`,
    `CREATE TABLE ${quotedName(names, '_snapshots')} (id TEXT NOT NULL PRIMARY KEY, sequence BIGINT NOT NULL, state TEXT NOT NULL)`,
    `CREATE TABLE ${quotedName(names, '_meta')} (version INTEGER NOT NULL, store_id TEXT NOT NULL)`,
    versionStatement(flavour, names, VERSION),
  ],
};
