-- The tables of the journal. With other names, change them throughout.
BEGIN;

CREATE TABLE "actorscope_journal" (
  id TEXT NOT NULL,
  sequence BIGINT NOT NULL,
  event TEXT NOT NULL,
  written_at BIGINT NOT NULL,
  PRIMARY KEY (id, sequence)
);

CREATE TABLE "actorscope_journal_heads" (id TEXT NOT NULL PRIMARY KEY, sequence BIGINT NOT NULL, token BIGINT NOT NULL);

CREATE TABLE "actorscope_journal_snapshots" (id TEXT NOT NULL PRIMARY KEY, sequence BIGINT NOT NULL, state TEXT NOT NULL);

CREATE TABLE "actorscope_journal_meta" (version INTEGER NOT NULL, store_id TEXT NOT NULL);

INSERT INTO "actorscope_journal_meta" (version, store_id) VALUES (1, lower(hex(randomblob(16))));

COMMIT;
