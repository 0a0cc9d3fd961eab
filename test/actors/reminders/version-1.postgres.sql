-- Tables and a reminder as version 1 has them. This file must not change.
BEGIN;

CREATE TABLE "public"."actorscope_reminders" (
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
);

CREATE INDEX "actorscope_reminders_pending" ON "public"."actorscope_reminders" (next_at) WHERE state = 'pending';

CREATE INDEX "actorscope_reminders_ended" ON "public"."actorscope_reminders" (next_at) WHERE state <> 'pending';

CREATE TABLE "public"."actorscope_reminders_meta" (version INTEGER NOT NULL, store_id TEXT NOT NULL);

INSERT INTO "public"."actorscope_reminders_meta" (version, store_id) VALUES (1, gen_random_uuid());

COMMIT;

INSERT INTO actorscope_reminders VALUES ('baskets', 'ann', 'expiry', 'one', '{"type":"Expire","at":{"$":"Date","v":5}}',
  '{"baggage":"actorscope.token=order-1"}', 'pending', 1800000000000, 1800000030000, 3600000, 1, 'Error: once');
