/** An entity of Effect's cluster, on a runner in memory. It prints its metrics, and ends. */
import { loggerFor } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Effect, Layer, Schema } from 'effect';
import { Entity, TestRunner } from 'effect/cluster';
import { Rpc } from 'effect/rpc';
import { observeEntity, system } from './observed-entity.js';

class Overdrawn extends Schema.TaggedError<Overdrawn>()('Overdrawn', {}) {}

const Account = Entity.make('Account', [
  Rpc.make('Withdraw', { payload: { amount: Schema.Number }, success: Schema.Number, error: Overdrawn }),
]);

const accounts = Account.toLayer(
  Effect.gen(function* () {
    const observe = yield* observeEntity;
    let balance = 100;
    const withdraw = (amount: number): Effect.Effect<number, Overdrawn> =>
      Effect.gen(function* () {
        yield* Effect.sleep(20);
        loggerFor(system).info('withdrawing');
        return amount > balance ? yield* new Overdrawn() : (balance -= amount);
      });
    return Account.of({ Withdraw: (request) => observe(request, withdraw(request.payload.amount)) });
  }),
);

const program = Effect.gen(function* () {
  const account = (yield* Account.client)('ann');
  const withdrawals = [40, 40, 40].map((amount) =>
    account.Withdraw({ amount }).pipe(Effect.catchTag('Overdrawn', () => Effect.succeed('overdrawn'))),
  );
  console.log((yield* Effect.all(withdrawals, { concurrency: 'unbounded' })).join(', '));
});

const telemetry = await startTelemetry({ serviceName: 'bank' });
await Effect.runPromise(Effect.provide(program, Layer.provideMerge(accounts, TestRunner.layer)));
console.log(await (await fetch(telemetry.metricsUrl!)).text());
await telemetry.shutdown();
