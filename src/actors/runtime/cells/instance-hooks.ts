/** What an extension that has its own base class for actors can add to one instance. */
export interface InstanceHooks {
  /** Is called when the instance's constructor has returned, before any other of its methods. It may throw. */
  constructed(): void;
  /** Whether the instance's state can no longer be trusted. A directive to resume then restarts the actor. */
  readonly stateIsStale: boolean;
}

/** By instance. They are kept here, so that other actors pay no field for it. */
export const instanceHooks = new WeakMap<object, InstanceHooks>();
