/** A service whose orders go through nested and parallel states. The first one is stuck. It prints its two URLs. */
import { setTimeout as sleep } from 'node:timers/promises';
import { startTelemetry } from 'actorscope/node';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, fromPromise, setup } from 'xstate';

const region = (name, ms) => ({
  initial: name,
  states: { [name]: { after: { [ms]: 'done' } }, done: { type: 'final' } },
});
const order = setup({
  actors: { charge: fromPromise(() => sleep(40)) },
  guards: { filled: () => true, suspect: ({ context }) => context.number === 0 },
}).createMachine({
  id: 'order',
  context: ({ input }) => input,
  initial: 'basket',
  on: { Cancel: '.cancelled' },
  states: {
    basket: { on: { Add: 'basket', Checkout: { guard: 'filled', target: 'paying' } } },
    paying: {
      initial: 'card',
      states: {
        card: {
          invoke: { src: 'charge', onDone: [{ guard: 'suspect', target: 'review' }, 'paid'], onError: 'review' },
        },
        review: { on: { Approve: 'paid' } },
        paid: { type: 'final' },
      },
      onDone: 'fulfilling',
    },
    fulfilling: {
      type: 'parallel',
      states: { parcel: region('packing', 300), invoice: region('writing', 90) },
      onDone: 'shipped',
    },
    shipped: { type: 'final' },
    cancelled: { type: 'final' },
  },
});

const { metricsUrl, consoleUrl } = await startTelemetry({
  prometheus: { port: 0 },
  console: { enabled: true, port: 0 },
});
console.log(metricsUrl, consoleUrl);
// An actor that nobody holds is collected, and no longer counts.
const stuck = [];
for (let number = 0; ; number++) {
  const actor = instrumentXState(createActor(order, { input: { number } })).start();
  for (const type of ['Add', number % 5 === 4 ? 'Cancel' : 'Checkout']) actor.send({ type });
  if (number === 0) stuck.push(actor);
  await sleep(50);
}
