-- A journal of version 1, for SQLite and PostgreSQL alike. It stands for users' databases, so it may never change.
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
INSERT INTO "actorscope_journal_meta" VALUES (1, '0f8fad5bd9cb469fa16570867728950e');
INSERT INTO "actorscope_journal" VALUES
  ('one', 1, '{"type":"Opened"}', 1800000000000),
  ('one', 2, '{"type":"Paid","cents":{"$":"BigInt","v":"5"}}', 1800000000001),
  ('one', 3, '{"type":"Closed","at":{"$":"Date","v":5}}', 1800000000002);
INSERT INTO "actorscope_journal_heads" VALUES ('one', 3, 17);
INSERT INTO "actorscope_journal_snapshots" VALUES ('one', 2, '{"entries":["from the snapshot"]}');
