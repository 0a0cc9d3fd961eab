/** On the main thread, the place of one worker. It starts the worker, hears from it, and replaces it when it ends. */
import { MessageChannel, type Worker } from 'node:worker_threads';
import { warn } from '../../diagnostics/faults.js';
import { detached } from '../../probe/async-context.js';
import type { ObservedWorker, WorkerProbe } from '../../probe/capabilities/threads.js';
import type { Cancellable } from '../../probe/clock.js';
import type { ObservedThread } from '../../probe/observed.js';
import type { SystemProbe } from '../../probe/probe.js';
import { decodeMessage, LocalRef, type ActorRef, type Kernel } from '../runtime/extension.js';
import { commonHandlers, type Handlers, type WorkerData } from './calls.js';
import { Link } from './link/link.js';
import { sharedIntegers } from './progress.js';
import { Restarts } from './restarts.js';
import type { ThreadCell } from './thread-cell.js';

/** Milliseconds until the next try, if a replacement has not got ready. */
const RETRY = 1000;

interface Running {
  readonly worker: Worker;
  readonly link: Link;
  readonly exited: Promise<void>;
  ready: boolean;
  /** Why it ends, once that is known. */
  cause?: { readonly error: unknown };
  readonly observed: ObservedWorker;
  probe?: WorkerProbe | undefined;
}

export class Thread implements ObservedThread {
  readonly cells = new Set<ThreadCell>();
  /** The cells whose mailbox may have become shorter since it was last read. */
  readonly withBacklog = new Set<ThreadCell>();
  /** The cells that a drain has asked about. */
  readonly draining = new Set<ThreadCell>();
  readonly restarting: Restarts;
  restarts = 0;
  /** To the present worker once that is ready, or to the next. It rejects if the first does not get ready, or none is to come. */
  link!: Promise<Link>;

  #settleLink!: { resolve(link: Link): void; reject(error: unknown): void };
  #running: Running | undefined;
  #busy = { earlier: 0, present: 0 };
  #retry: Cancellable | undefined;
  #ending = false;

  constructor(
    private readonly system: Kernel,
    readonly number: number,
    private readonly launch: (data: WorkerData) => Worker,
    private readonly wanted: Int32Array,
  ) {
    this.restarting = new Restarts(system);
    this.#awaitNext();
    this.#start();
  }

  get actors(): number {
    return this.cells.size;
  }

  /** A worker that has ended reads as 0, so the last reading is kept. */
  get busy(): number {
    const active = this.#running?.ready === true ? this.#running.worker.performance.eventLoopUtilization().active : 0;
    if (active > this.#busy.present) this.#busy.present = active;
    return this.#busy.earlier + this.#busy.present;
  }

  handling(): string[] {
    return [...this.cells].filter((cell) => cell.handling).map(({ path }) => path);
  }

  forget(cell: ThreadCell): void {
    for (const cells of [this.cells, this.withBacklog, this.draining]) cells.delete(cell);
  }

  readMailboxes(): void {
    for (const cell of this.cells) cell.readMailbox();
  }

  observeWith(by: SystemProbe | undefined): void {
    const running = this.#running;
    if (running?.ready !== true) return;
    if (by === undefined) running.probe?.detached();
    else running.probe = by.threads?.observe(running.observed);
  }

  /** Nothing but its end can stop an actor on a thread that is blocked for good. */
  endIfBlockedDuring(work: Promise<void>): void {
    const { stopTimeout } = this.system;
    if (stopTimeout === Infinity) return;
    let timer: Cancellable;
    const look = (): void => {
      const running = this.#running;
      const before = running?.link.port.arrivalsThere;
      running?.link.notify('ping', undefined);
      // The ping leaves at once. If it waited while the main thread is blocked, an idle worker would seem to be.
      running?.link.port.flush();
      timer = this.system.setTimeout(() => {
        if (running !== undefined && running.link.port.arrivalsThere === before)
          kill(running, new Error(`Thread ${this.number} was still blocked ${stopTimeout} ms after a stop.`));
        look();
      }, stopTimeout);
    };
    look();
    void work.then(() => timer.cancel());
  }

  async end(): Promise<void> {
    this.#ending = true;
    this.#retry?.cancel();
    this.#settleLink.reject(new Error('The system has been terminated.'));
    const running = this.#running;
    if (running === undefined) return;
    if (running.ready) running.link.notify('end', undefined);
    else kill(running, new Error('The system has been terminated.'));
    const { stopTimeout } = this.system;
    const tooLate = (): void => kill(running, new Error('The system has been terminated.'));
    const timer = stopTimeout === Infinity ? undefined : this.system.setTimeout(tooLate, stopTimeout);
    await running.exited;
    timer?.cancel();
  }

  #awaitNext(): void {
    this.link = new Promise((resolve, reject) => (this.#settleLink = { resolve, reject }));
    this.link.catch(() => {});
  }

  /** Whatever comes from the worker runs in the async context in which its port was made. */
  #start(): void {
    detached(() => {
      const { system, wanted } = this;
      const { port1: port, port2: theirs } = new MessageChannel();
      const arrivals = sharedIntegers(2);
      const { dispatchers, stopTimeout, asyncContext } = system.options;
      const options = { dispatchers, stopTimeout, asyncContext };
      const worker = this.launch({ name: system.name, options, port: theirs, arrivals, wanted });
      const link = new Link(system, {
        side: 0,
        port,
        arrivals,
        handlers: this.#handlers(),
        broken: (error) => kill(running, error),
        stopping: (stopped) => this.endIfBlockedDuring(stopped),
        sending: (path) => this.draining.size === 0 || this.#disturb(path),
      });
      worker.on('error', (error) => (running.cause ??= { error }));
      const exited = new Promise<number>((resolve) => worker.once('exit', resolve));
      const observed = { thread: this, id: worker.threadId, send: (config: unknown) => link.notify('observe', config) };
      const running: Running = {
        worker,
        link,
        observed,
        ready: false,
        exited: exited.then((code) => this.#ended(running, code)),
      };
      this.#running = running;
    });
  }

  #disturb(path: string): void {
    for (const cell of this.draining) if (`${path}/`.startsWith(`${cell.path}/`)) cell.disturbed();
  }

  #ended(running: Running, code: number): void {
    const cause = running.cause ?? { error: new Error(`Thread ${this.number} has exited with the code ${code}.`) };
    const neverReady = !running.ready && this.restarts === 0;
    this.#running = undefined;
    this.#busy = { earlier: this.busy, present: 0 };
    if (running.ready && !this.#ending) this.#awaitNext();
    running.link.close(cause.error);
    running.probe?.ended();
    if (neverReady) return this.#settleLink.reject(cause.error);
    if (!this.#ending) {
      warn(`thread ${this.number} of "${this.system.name}" has ended, and is replaced`, cause.error);
      this.restarts++;
      this.#retry = this.system.setTimeout(() => this.#start(), running.ready ? 0 : RETRY);
    }
    for (const cell of [...this.cells]) cell.workerEnded(cause.error);
  }

  #handlers(): Partial<Handlers> {
    const { system } = this;
    const cellOf = (ref: ActorRef): ThreadCell => LocalRef.targetOf(ref) as ThreadCell;
    return {
      ...commonHandlers(system),
      ready: () => {
        if (this.#running === undefined) return;
        this.#running.ready = true;
        this.observeWith(system.probe);
        this.#settleLink.resolve(this.#running.link);
      },
      started: ({ actor, givenUp }) => cellOf(actor).startEnded(givenUp),
      busy: (actor) => cellOf(actor).disturbed(),
      stopping: (actor) => cellOf(actor).stoppingThere(),
      stopped: (actor) => cellOf(actor).stoppedThere(),
      choose: ({ actor, error }) => cellOf(actor).supervisor.chooseHere(decodeMessage(error)),
      'dead-letter': ({ cause, ...letter }) =>
        system.events.publish('dead-letter', cause === undefined ? letter : { ...letter, cause: decodeMessage(cause) }),
      unhandled: (event) => system.events.publish('unhandled', event),
      failure: ({ error, className, logged, ...failure }) =>
        system.reportFailure({ ...failure, error: decodeMessage(error) }, className, logged),
      terminate: () => void system.terminate(),
    };
  }
}

function kill(running: Running, error: unknown): void {
  running.cause ??= { error };
  void running.worker.terminate();
}
