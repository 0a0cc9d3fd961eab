/**
 * The reminders' tables. `config/sql/` is generated from this file, and every later release must be able to open the
 * tables that it has created.
 */
import { quotedName, versionStatement, type Schema, type TableNames } from '../../sql/database.js';
import type { Flavour } from '../../sql/engine.js';

const VERSION = 1;

export function setUpStatements(flavour: Flavour, names: TableNames): string[] {
  const { table } = names;
  const [reminders, meta] = [quotedName(names, ''), quotedName(names, '_meta')];
  const sqlite = flavour === 'sqlite';
  const counting = (event: string, change: string): string =>
    `CREATE TRIGGER "${table}_${event.toLowerCase()}" AFTER ${event} ON ${reminders} BEGIN\n  UPDATE ${meta} SET pending = pending ${change};\nEND`;
  const [gained, lost] = ["+ (new.state = 'pending')", "- (old.state = 'pending')"];
  return [
    `CREATE TABLE ${reminders} (
  region TEXT NOT NULL,
  entity TEXT NOT NULL,
  key TEXT NOT NULL,
  id TEXT NOT NULL,
  message TEXT NOT NULL,
  context TEXT,
  state TEXT NOT NULL,
  due_at BIGINT NOT NULL,
  next_at BIGINT NOT NULL,
  interval_ms BIGINT,
  failures INTEGER NOT NULL,
  reason TEXT,
  PRIMARY KEY (region, entity, key)
)`,
    `CREATE INDEX "${table}_pending" ON ${reminders} (next_at) WHERE state = 'pending'`,
    `CREATE INDEX "${table}_ended" ON ${reminders} (next_at) WHERE state <> 'pending'`,
    // A count in SQLite would block the event loop, so triggers keep the number of pending reminders up to date.
    `CREATE TABLE ${meta} (version INTEGER NOT NULL, store_id TEXT NOT NULL${sqlite ? ', pending INTEGER NOT NULL DEFAULT 0' : ''})`,
    ...(sqlite ? [counting('INSERT', gained), counting('UPDATE', `${gained} ${lost}`), counting('DELETE', lost)] : []),
    versionStatement(flavour, names, VERSION),
  ];
}

export const SCHEMA: Schema = { version: VERSION, script: '', statements: setUpStatements };
