/** On a worker, runs a system of the same name as the main thread's, and does what that asks for. */
import { printError } from '../../../diagnostics/faults.js';
import type { WorkerObserver } from '../../../probe/capabilities/threads.js';
import { clearInterval, setInterval } from '../../../probe/real-timers.js';
import { errorText } from '../../remote/error-text.js';
import {
  ActorCell,
  ActorSystem,
  isIdle,
  kernelOf,
  LocalRef,
  whenIdle,
  type ActorRef,
  type Kernel,
  type RemoteStrategy,
} from '../../runtime/extension.js';
import { commonHandlers, FORWARDED, type Calls, type Handlers, type SpawnRequest, type WorkerData } from '../calls.js';
import type { Launch } from '../launch.js';
import { Link } from '../link/link.js';
import { ActorClasses } from './actor-classes.js';
import { HostedActor } from './hosted-actor.js';
import { RouterStandIn } from './router-stand-in.js';

/** Milliseconds between two looks at an actor that a drain has found idle. */
const IDLE_CHECK = 5;

export class Host {
  readonly #system: Kernel;
  readonly #link: Link;
  readonly #classes: ActorClasses;
  readonly #idleChecks = new WeakMap<ActorCell, NodeJS.Timeout>();
  #observer: WorkerObserver | undefined;

  constructor(
    { name, options, port, arrivals, wanted, tsx }: WorkerData & Launch,
    private readonly loadObserver: () => Promise<WorkerObserver>,
  ) {
    const system = (this.#system = kernelOf(new ActorSystem(name, options), 'startThreads'));
    this.#classes = new ActorClasses(tsx.length > 0);
    this.#link = new Link(system, {
      side: 1,
      port,
      arrivals,
      handlers: this.#handlers(),
      broken(error) {
        throw error;
      },
      numbered: (cell, envelope, sentAt, serial) =>
        ((cell as ActorCell).host as HostedActor).arrive(envelope, sentAt, serial),
    });
    this.#forwardEvents(wanted);
    system.beforeTermination.add(() => Promise.resolve(this.#link.notify('terminate', undefined)));
    system.beforeWork = this.#link.port.flush;
    // What has been sent before a crash still arrives.
    process.on('exit', this.#link.port.flush);
    this.#link.notify('ready', undefined);
  }

  #handlers(): Partial<Handlers> {
    return {
      ...commonHandlers(this.#system),
      observe: (config) => this.#observe(config),
      load: async (source) => (await this.#classes.load(source)).name || 'Actor',
      spawn: (request) => this.#spawn(request),
      whenIdle: (actor) => this.#whenIdle(actor),
      unbind: (id) => this.#link.refs.unbind(id),
      ping() {},
      // The application's modules may have opened things that would keep the thread alive.
      end: () => void this.#system.terminate().then(() => process.exit()),
    };
  }

  #observe(config: unknown): void {
    if (this.#observer !== undefined) return this.#observer.observe(this.#system, config);
    const loaded = this.loadObserver().then((observer) => {
      this.#observer = observer;
      this.#link.port.beforeFlush = () => observer.flush();
      observer.observe(this.#system, config);
    });
    this.#link.port.pauseFor(
      loaded.catch((error: unknown) => printError('actorscope: a thread has no telemetry', error)),
    );
  }

  async #spawn(request: SpawnRequest): Promise<void> {
    const [system, link] = [this.#system, this.#link];
    const { name, args, options, router } = request;
    const Class = await this.#classes.load(request);
    const owner =
      router === undefined ? system.user : (system.actorAt(router.path) ?? new RouterStandIn(system, router));
    const elsewhere: RemoteStrategy['elsewhere'] = (error) =>
      link.call('choose', { actor: cell.ref, error: errorText(error) }).catch(() => 'stop');
    const remote: RemoteStrategy = { ...(options.supervisor as object), elsewhere };
    const supervisor = request.asksStrategy ? remote : options.supervisor;
    const host = new HostedActor(link, request);
    const cell: ActorCell = new ActorCell(owner, name, () => new Class(...args), { ...options, supervisor, host });
    host.constructed = true;
    if (cell.stopping) host.stopping();
  }

  async #whenIdle(actor: ActorRef): Promise<void> {
    const cell = LocalRef.targetOf(actor) as ActorCell;
    clearInterval(this.#idleChecks.get(cell));
    await new Promise<void>((resolve) => whenIdle(() => [cell], resolve));
    // A timer, or an actor on this thread, may give it more work while the drain waits for others.
    const check = setInterval(() => {
      if (isIdle(cell) && !cell.stopping) return;
      clearInterval(check);
      if (!cell.stopping) this.#link.notify('busy', actor);
    }, IDLE_CHECK);
    this.#idleChecks.set(cell, check);
  }

  #forwardEvents(wanted: Int32Array): void {
    const { events } = this.#system;
    const forward = <Name extends 'dead-letter' | 'unhandled' | 'failure'>(name: Name, event: Calls[Name][0]): void =>
      this.#link.notify(name, event, () => this.#link.notify(name, { ...event, message: undefined }));
    const isWanted = (type: (typeof FORWARDED)[number]): boolean => Atomics.load(wanted, FORWARDED.indexOf(type)) === 1;
    events.on('dead-letter', ({ cause, ...letter }) => {
      if (isWanted('dead-letter'))
        forward('dead-letter', { ...letter, cause: cause === undefined ? cause : errorText(cause) });
    });
    events.on('unhandled', (event) => isWanted('unhandled') && forward('unhandled', event));
    this.#system.forwardFailure = (failure, className, logged) =>
      forward('failure', { ...failure, error: errorText(failure.error), className, logged });
  }
}
