/** XState actors as the main entry point's functions take them. This file must stay small, as that entry loads it. */
import type { ObservedActor } from '../../probe/observed.js';
import { Placeholder, unobservedSystem } from '../../telemetry/instrument/placeholder.js';

/** An XState actor ref, as far as we need to name it. */
export interface XStateActorRef {
  readonly id: string;
  getSnapshot(): unknown;
}

export function isXStateRef(source: unknown): source is XStateActorRef {
  return typeof (source as Partial<XStateActorRef> | undefined)?.getSnapshot === 'function';
}

const NO_SYSTEM = unobservedSystem('xstate');
const placeholders = new WeakMap<object, Placeholder>();

/** A machine builds its context, and may ask for a logger there, before `instrumentXState()` can be called. */
export function placeholderFor(ref: XStateActorRef): Placeholder {
  const placeholder = placeholders.get(ref) ?? new Placeholder(NO_SYSTEM, `/user/${ref.id}`);
  placeholders.set(ref, placeholder);
  return placeholder;
}

export function replacePlaceholder(ref: object, actor: ObservedActor): void {
  placeholders.get(ref)?.replaceWith(actor);
  placeholders.delete(ref);
}
