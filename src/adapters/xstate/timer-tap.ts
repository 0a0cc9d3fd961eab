/** Carries context through `after` and delayed events, on any XState clock. */
import type { Carried } from '../../probe/envelope.js';
import type { Event, Ref, System } from './internals.js';
import type { ActorView } from './view.js';

interface Timer {
  readonly key: string;
  readonly source: Ref;
  readonly target: Ref;
  readonly event: Event;
  readonly carried: Carried;
}

export function tapTimers(system: System, viewOf: (ref: Ref) => ActorView | undefined): void {
  const { scheduler, _relay: relay } = system;
  const { schedule, cancel } = scheduler;
  const byEvent = new Map<Event, Set<Timer>>();
  const byKey = new Map<string, Timer>();

  function forget(timer: Timer | undefined): void {
    if (timer === undefined) return;
    const alike = byEvent.get(timer.event)!;
    if (alike.delete(timer) && alike.size === 0) byEvent.delete(timer.event);
    if (byKey.get(timer.key) === timer) byKey.delete(timer.key);
  }

  /** XState strikes a timer from its list just before it relays the event. That tells it from an ordinary send. */
  function firing(source: Ref | undefined, target: Ref, event: Event): Timer | undefined {
    for (const timer of byEvent.get(event) ?? []) {
      if (timer.source === source && timer.target === target && !(timer.key in system._snapshot._scheduledEvents))
        return timer;
    }
    return undefined;
  }

  scheduler.schedule = (source, target, event, delay, id = Math.random().toString(36).slice(2)) => {
    const timer = {
      key: `${source.sessionId}.${id}`,
      source,
      target,
      event,
      carried: viewOf(source)?.system.probe?.timers?.set(),
    };
    byKey.set(timer.key, timer);
    byEvent.set(event, (byEvent.get(event) ?? new Set<Timer>()).add(timer));
    schedule(source, target, event, delay, id);
  };

  scheduler.cancel = (source, id) => {
    forget(byKey.get(`${source.sessionId}.${id}`));
    cancel(source, id);
  };

  system._relay = (source, target, event) => {
    const timer = byEvent.size === 0 ? undefined : firing(source, target, event);
    const actor = timer && viewOf(timer.source);
    const timers = actor?.system.probe?.timers;
    forget(timer);
    if (timers === undefined) relay(source, target, event);
    else timers.fired(actor!, timer!.carried, event, () => relay(source, target, event));
  };
}
