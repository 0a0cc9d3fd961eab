/**
 * Observes actions and event handlers, with the bulkhead as their mailbox.
 *
 * A message is enqueued just outside the bulkhead, and run just inside it. So what Moleculer does further out is neither
 * wait nor work: a cache hit, a debounce and the pause before a retry are not measured, and a fallback or a timeout does
 * not hide how the handler has ended. A middleware cannot choose that place, so the bulkhead's own hook is wrapped.
 */
import type { Envelope } from '../adapter/index.js';
import type { Broker, Context, Definition, Handler, HandlerHook, Service } from './broker.js';
import { observedOutcome, withoutParameters } from './outcome.js';
import type { ActorHold } from './service-actors.js';

type Hold = (service: Service) => ActorHold;

/** Moleculer's own service, `$node`, is not part of the application. */
export function isObserved({ fullName }: Service): boolean {
  return fullName !== '$node';
}

/** `capacity` is the length of the bulkhead's queue. */
function aroundBulkhead(
  bulkhead: (handler: Handler) => Handler,
  capacity: number,
  handler: Handler,
  definition: Definition,
  hold: Hold,
): Handler {
  // An event goes by its subscription, such as `user.*`, because the name that was emitted may hold an id.
  const type = definition.rawName ?? definition.name;
  // A list, because an application may pass one context to several calls at a time.
  const waiting = new WeakMap<Context, Envelope[]>();
  let size = 0;

  const queued = bulkhead((context) => {
    const envelope = waiting.get(context)?.shift();
    if (envelope === undefined) return handler(context);
    size--;
    return observedOutcome(
      (work) => envelope.run(work),
      () => handler(context),
      withoutParameters,
    );
  });

  return (context) => {
    const held = hold(definition.service);
    const envelopes = waiting.get(context) ?? [];
    waiting.set(context, envelopes);
    envelopes.push(held.actor.enqueue({ type, params: context.params }));
    size++;
    try {
      const outcome = queued(context);
      // The bulkhead's rejection says so only later, by when a burst of refused calls would have counted as waiting.
      if (size > capacity) {
        size--;
        envelopes.pop()?.drop('mailbox-full');
      }
      // Moleculer's own middlewares further out handle every rejection, so this handler hides none.
      Promise.resolve(outcome).then(held.release, held.release);
      return outcome;
    } catch (error) {
      held.release();
      throw error;
    }
  };
}

/** Returns false if this version of Moleculer keeps its hooks in another way. */
export function observeHandlers({ middlewares: { list, registeredHooks } }: Broker, hold: Hold): boolean {
  if (registeredHooks === undefined) return false;
  for (const kind of ['localAction', 'localEvent'] as const) {
    const hooks = (registeredHooks[kind] ??= []);
    const original = list.find(({ name }) => name === 'Bulkhead')?.[kind];
    // A broker under `internalMiddlewares: false` may have no bulkhead. Then nothing waits, and we are outermost.
    const place = original === undefined ? hooks.length : hooks.indexOf(original);
    if (place < 0) return false;
    const wrapped: HandlerHook = function (handler, definition) {
      const bulkhead = (inner: Handler): Handler => original?.call(this, inner, definition) ?? inner;
      if (!isObserved(definition.service)) return bulkhead(handler);
      const { maxQueueSize } = { ...this.options.bulkhead, ...definition.bulkhead };
      return aroundBulkhead(bulkhead, maxQueueSize || Infinity, handler, definition, hold);
    };
    hooks[place] = wrapped;
  }
  return true;
}
