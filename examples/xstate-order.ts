/** An order as an XState machine, with a root actor for each request. Prints the traces. */
import { setTimeout as sleep } from 'node:timers/promises';
import { span } from 'actorscope';
import { startTestTelemetry } from 'actorscope/testing';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, fromPromise, setup, toPromise } from 'xstate';

const charge = fromPromise<void, { cents: number }>(async ({ input }) => {
  await span('bank', () => sleep(5));
  if (input.cents > 10_000) throw new RangeError('The card is over its limit.');
});

const order = setup({
  types: { events: {} as { type: 'Submit'; cents: number } },
  actors: { charge },
}).createMachine({
  id: 'order',
  initial: 'open',
  states: {
    open: { on: { Submit: 'paying' } },
    paying: {
      invoke: { id: 'payment', src: 'charge', input: ({ event }) => event, onDone: 'packing', onError: 'declined' },
    },
    packing: { after: { 20: 'shipped' } },
    shipped: { type: 'final' },
    declined: { type: 'final' },
  },
});

async function checkout(cents: number): Promise<string> {
  const actor = instrumentXState(createActor(order), { system: 'shop' }).start();
  actor.send({ type: 'Submit', cents });
  await toPromise(actor);
  return actor.getSnapshot().value;
}

// In a service, this is startTelemetry().
const telemetry = startTestTelemetry();
for (const [index, cents] of [2500, 99_000].entries())
  console.log(`order ${index + 1}:`, await span('checkout', () => checkout(cents)));

console.log(telemetry.spanTree().join('\n'));
// The machine has handled the failed charge, and it is counted all the same.
console.log(`errors: ${telemetry.metric('actor_errors_total', { actor_class: 'charge' })}`);
telemetry.shutdown();
