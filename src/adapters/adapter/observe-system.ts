import { isName } from '../../diagnostics/declared-type.js';
import { fault } from '../../diagnostics/faults.js';
import { show } from '../../diagnostics/show.js';
import { checkClock, realClock } from '../../probe/clock.js';
import { observed } from '../../probe/observed.js';
import { instrumentSystem } from '../../telemetry/instrument/instrument.js';
import { labelValue } from '../../telemetry/metrics/label.js';
import { actorOf } from './actor-handle.js';
import { checkWork } from './handler-call.js';
import { plainHeaders } from './origin.js';
import type { ActorOptions, AdapterActor, AdapterSystem, DeadLetterOptions, ObserveOptions } from './contract.js';
import { observedSystems, SystemView } from './views.js';

const MAX_SYSTEMS = 1000;

class SystemHandle implements AdapterSystem {
  readonly #view: SystemView;

  constructor(view: SystemView) {
    this.#view = view;
  }

  get [observed](): SystemView {
    return this.#view;
  }

  get name(): string {
    return this.#view.name;
  }

  actor(options: ActorOptions): AdapterActor {
    return actorOf(this.#view, options);
  }

  headers(): Record<string, string> {
    const { probe } = this.#view;
    return { ...probe?.propagation?.inject(probe.capture()) };
  }

  withHeaders<Result>(headers: object, work: () => Result): Result {
    checkWork(work, 'withHeaders');
    const view = this.#view;
    const { probe } = view;
    if (probe === undefined) return work();
    const carried = probe.propagation?.extract(plainHeaders(headers));
    return probe.within(carried, () => {
      const active = probe.capture();
      if (active !== undefined && active !== carried) (view.arrivals ??= new WeakMap()).set(active, carried);
      return work();
    });
  }

  deadLetter(message: unknown, options: DeadLetterOptions): void {
    const { reason, path } = Object(options) as Partial<DeadLetterOptions>;
    if (!isName(reason) || !isName(path))
      throw new TypeError(`deadLetter() takes a message and { reason, path }, but got ${show(options)}.`);
    this.#view.probe?.deadLetter(reason, message, labelValue(path), undefined);
  }

  close(): void {
    this.#view.close();
  }
}

/**
 * Observes mailboxes that the application or a library runs itself, as `instrument()` does an actor system.
 * `name` is the `actor_system` label. Throws a `SettingsError` on a bad setting.
 */
export function observeSystem(name: string, options: ObserveOptions = {}): AdapterSystem {
  if (typeof name !== 'string' || name === '' || name.includes('/'))
    throw new TypeError(`A system or queue needs a name with no "/", but got ${show(name)}.`);
  if (typeof options !== 'object' || options === null)
    throw new TypeError(`The options of ${name} must be an object, but got ${show(options)}.`);
  const { spans = true, clock = realClock, ...settings } = options;
  if (typeof spans !== 'boolean') throw new TypeError(`The spans option is true or false, but got ${show(spans)}.`);
  checkClock(clock);

  const view = new SystemView(name, clock, !spans);
  if (observedSystems.size < MAX_SYSTEMS) {
    instrumentSystem(view, settings);
  } else {
    view.close();
    fault(
      'metrics',
      `${MAX_SYSTEMS} systems and queues are observed already, so further ones are not. ` +
        'Call observeSystem() or observeQueue() once for each, not for each request, and close() those that have ended',
    );
  }
  return new SystemHandle(view);
}
