import type { ActorRef, AskOptions } from '../actor-ref.js';
import { ask } from '../messages/ask.js';
import type { Cell } from './cell.js';
import type { Guardian } from './guardian.js';

export class LocalRef implements ActorRef {
  readonly path: string;
  readonly #target: Cell | Guardian;

  constructor(path: string, target: Cell | Guardian) {
    this.path = path;
    this.#target = target;
  }

  tell(message: unknown, sender?: ActorRef<never>): void {
    const target = this.#target;
    target.deliver(message, sender as ActorRef | undefined, target.system.capture());
  }

  ask<Reply>(message: unknown, options?: AskOptions): Promise<Reply> {
    return ask(this.#target, message, options) as Promise<Reply>;
  }

  static targetOf(ref: unknown): Cell | Guardian | undefined {
    return ref instanceof LocalRef ? ref.#target : undefined;
  }
}

export function cellOf(ref: ActorRef<never> | undefined, operation: string): Cell {
  const target = LocalRef.targetOf(ref);
  if (target === undefined || target.kind === 'guardian') {
    throw new TypeError(
      `${operation}() takes the ref of an actor in this process, and ${ref?.path ?? 'its argument'} is not one.`,
    );
  }
  return target;
}
