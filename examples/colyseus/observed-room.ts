/** Copy this file, and extend `ObservedRoom` in place of `Room`. */
import { Room, type SimulationCallback } from '@colyseus/core';
import { observeSystem, type AdapterActor } from 'actorscope/adapter';

type Handler = (...given: unknown[]) => unknown;

export const system = observeSystem('colyseus');

/** Each room is an actor, with its clients' messages and its ticks as messages. */
export class ObservedRoom extends Room {
  #actor: AdapterActor | undefined;

  /** It is made at its first use, because a room has no name or id while it is constructed. */
  protected get actor(): AdapterActor {
    return (this.#actor ??= system.actor({ type: this.roomName, id: this.roomId }));
  }

  /** The handlers of a `messages` field come through here too. The last argument is the handler, after any schema. */
  override onMessage(type: string | number, ...rest: unknown[]): unknown {
    const handler = this.#observed(String(type), rest.pop() as Handler);
    return (super.onMessage as Handler).call(this, type, ...rest, handler);
  }

  override setTimestep(onTick?: SimulationCallback, delay?: number): void {
    super.setTimestep(onTick && this.#observed('tick', onTick as Handler), delay);
  }

  /** A room that has an `onDispose` of its own calls this one from there. */
  override onDispose(): void {
    this.#actor?.stop();
  }

  /**
   * The type is the one that the room has registered, never one that a client has chosen. The empty headers begin a new flow
   * for each message, which would otherwise join that of the request that made the room. They also leave the wait out.
   */
  #observed(type: string, handler: Handler): Handler {
    return (...given) => this.actor.enqueue({ type }, { headers: {} }).run(() => handler(...given));
  }
}
