/** What the `version-1` scripts beside this hold. They stand for users' databases, so none of the three may change. */
export const FIRST_REMINDER = {
  region: 'baskets',
  entity: 'ann',
  key: 'expiry',
  id: 'one',
  message: '{"type":"Expire","at":{"$":"Date","v":5}}',
  context: '{"baggage":"actorscope.token=order-1"}',
  state: 'pending',
  dueAt: 1_800_000_000_000,
  nextAt: 1_800_000_030_000,
  interval: 3_600_000,
  failures: 1,
  reason: 'Error: once',
};
