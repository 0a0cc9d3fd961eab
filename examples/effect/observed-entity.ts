/** Copy this file, and wrap each handler of an entity as main.ts does. */
import { observeSystem, type RunningMessage } from 'actorscope/adapter';
import { Cause, Effect, Exit, Fiber, type Scope } from 'effect';
import { Entity, Snowflake } from 'effect/cluster';

interface Request {
  readonly tag: string;
  readonly requestId: Snowflake.Snowflake;
}

export type Observe = <A, E, R>(request: Request, handling: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>;

/** Effect makes a span for each request itself. */
export const system = observeSystem('effect', { spans: false });

/** An interruption is no failure: it is how Effect ends a request whose caller has gone. */
function errorOf(exit: Exit.Exit<unknown, unknown>): unknown {
  if (Exit.isSuccess(exit) || Cause.hasInterruptsOnly(exit.cause)) return undefined;
  return Cause.squash(exit.cause) ?? new Error('The handler has failed with no value.');
}

/** A fiber keeps the async context in which it was started, so the handler gets one that starts in its message's. */
function within<A, E, R>(running: RunningMessage, handling: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
  return Effect.acquireUseRelease(
    Effect.map(Effect.context<R>(), (services) => running.within(() => Effect.runForkWith(services)(handling))),
    Fiber.join,
    Fiber.interrupt,
  );
}

/** Makes the entity that is being built an actor, which stops when the entity does. */
export const observeEntity: Effect.Effect<Observe, never, Entity.CurrentAddress | Scope.Scope> = Effect.gen(
  function* () {
    const { entityType, entityId } = yield* Entity.CurrentAddress;
    const actor = yield* Effect.acquireRelease(
      // A request is seen only when its turn has come. So the number that wait is not known, and must not show as 0.
      Effect.sync(() => system.actor({ type: entityType, id: entityId, mailboxSize: () => undefined })),
      (made) => Effect.sync(() => made.stop()),
    );
    return ({ tag, requestId }, handling) =>
      Effect.acquireUseRelease(
        // The empty headers begin a new flow, as the active one may be that of the request which started the entity.
        Effect.sync(() =>
          actor.enqueue({ type: tag }, { headers: {}, sentAt: Snowflake.timestamp(requestId) }).start(),
        ),
        (running) => within(running, handling),
        (running, exit) => Effect.sync(() => running.end(errorOf(exit))),
      );
  },
);
