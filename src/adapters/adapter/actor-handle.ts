/** What `system.actor()` finds or creates. */
import { show } from '../../diagnostics/show.js';
import { observed } from '../../probe/observed.js';
import { labelValue } from '../../telemetry/metrics/label.js';
import { QueuedMessage } from './envelope.js';
import { warnOfUnknownKeys } from './option-keys.js';
import { nameOf } from './paths.js';
import type { ActorOptions, AdapterActor, EnqueueOptions, Envelope } from './contract.js';
import { ActorView, type SystemView } from './views.js';

const MAX_DEPTH = 100;
const ACTOR_KEYS = ['type', 'id', 'parent', 'mailboxSize', 'telemetry'];
const ENQUEUE_KEYS = ['headers', 'sentAt', 'span'];

class ActorHandle implements AdapterActor {
  readonly #view: ActorView;
  /** Holding the parent's handle also keeps the parent from expiring before its child. */
  readonly #parent: ActorHandle | undefined;

  constructor(view: ActorView, parent: ActorHandle | undefined) {
    this.#view = view;
    this.#parent = parent;
  }

  static depthOf(handle: ActorHandle | undefined): number {
    return handle === undefined ? 0 : 1 + ActorHandle.depthOf(handle.#parent);
  }

  get [observed](): ActorView {
    return this.#view;
  }

  get path(): string {
    return this.#view.path;
  }

  enqueue<Message>(message: Message, options?: EnqueueOptions): Envelope<Message> {
    if (options !== undefined) warnOfUnknownKeys('enqueue()', options, ENQUEUE_KEYS);
    const { system, handleRef, stopping } = this.#view;
    if (!stopping) system.expiry.used(handleRef, this);
    return new QueuedMessage(this, message, options);
  }

  stop(): void {
    this.#view.stop();
  }
}

function check(system: SystemView, options: ActorOptions): void {
  const { type, parent, mailboxSize } = Object(options) as Partial<ActorOptions>;
  if (typeof type !== 'string' || type === '')
    throw new TypeError(`An actor needs a type, as in system.actor({ type: 'Room' }), but got ${show(type)}.`);
  if (parent !== undefined && !(parent instanceof ActorHandle && parent[observed].system === system))
    throw new TypeError(`The parent of ${type} must be an actor of the same system, ${system.name}.`);
  if (mailboxSize !== undefined && typeof mailboxSize !== 'function')
    throw new TypeError(`The mailboxSize of ${type} must be a function, but got ${show(mailboxSize)}.`);
}

function create(system: SystemView, name: string, options: ActorOptions): ActorHandle {
  warnOfUnknownKeys('actor()', options, ACTOR_KEYS);
  const { type, telemetry, mailboxSize } = options;
  const parent = options.parent as ActorHandle | undefined;
  if (ActorHandle.depthOf(parent) === MAX_DEPTH)
    throw new RangeError(`${type} would have ${MAX_DEPTH} ancestors, which is more than an actor may have.`);
  const view = new ActorView(system, parent?.[observed], name, labelValue(type), telemetry);
  const handle = new ActorHandle(view, parent);
  view.handleRef.hold(handle);
  view.start(mailboxSize !== undefined);
  return handle;
}

export function actorOf(system: SystemView, options: ActorOptions): AdapterActor {
  check(system, options);
  const { type, id, parent, mailboxSize } = options;
  const name = nameOf(type, id);
  const found = ((parent as ActorHandle | undefined)?.[observed] ?? system).children?.get(name);
  const kept = found?.handleRef.handle as ActorHandle | undefined;
  // The handle may have been collected a moment ago, with its actor not yet stopped for it.
  if (kept === undefined) found?.stopAtOnce();
  const handle = kept ?? create(system, name, options);
  const view = handle[observed];
  if (view.stopping) return handle;

  system.expiry.used(view.handleRef, handle);
  if (mailboxSize !== undefined) {
    if (!view.hasExternalMailbox) view.sizeRead(NaN);
    system.externalSizes.add(view, handle, mailboxSize);
  }
  // A lone top-level actor is a fixed part of the application, and an external queue may fill while its actor is idle.
  if (mailboxSize !== undefined || (parent === undefined && !name.includes('/'))) system.expiry.pin(view.handleRef);
  return handle;
}
