/** Hot path. The refs of what is on the other side of a link. */
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import { errorText } from '../../remote/error-text.js';
import { RemoteRef, type RemoteTarget } from '../../remote/remote-ref.js';
import { dropInTransit, transitEnvelope } from '../../remote/transit.js';
import {
  AskError,
  AwaitingSender,
  notifyWatchers,
  type ActorRef,
  type Kernel,
  type StartFailure,
  type StopOptions,
  type Watchable,
} from '../../runtime/extension.js';
import { describedActor, type Description } from './description.js';
import type { Link } from './link.js';

export class ThreadTarget implements RemoteTarget {
  readonly system: Kernel;
  readonly ref: ThreadRef;
  #description: Description | undefined;
  #measured: { actor: ObservedActor; attachment: number } | undefined;
  #watchable: { -readonly [Key in keyof Watchable]: Watchable[Key] } | undefined;
  /** How many messages have been sent since the other thread last took a batch. */
  #unseen = { count: 0, arrivals: NaN };

  constructor(
    readonly link: Link,
    readonly id: number,
    readonly path: string,
    readonly about: string | undefined,
  ) {
    this.system = link.system;
    this.ref = new ThreadRef(this);
  }

  get measuredOn(): ObservedActor | undefined {
    const { probe, attachments: attachment } = this.system;
    if (probe === undefined || this.about === undefined) return undefined;
    if (this.#measured?.attachment !== attachment) {
      const actor = describedActor(this.system, this.#described()!);
      (actor.probe = probe.actor(actor)).stopped();
      this.#measured = { actor, attachment };
    }
    return this.#measured.actor;
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried): void {
    const envelope = transitEnvelope(message, sender, carried);
    if (this.link.closed) dropInTransit(this.system, 'stopped', envelope, this.ref);
    else if (this.#countAndCheckFull()) dropInTransit(this.system, 'mailbox-full', envelope, this.ref);
    else this.link.tell(this.id, this.ref, envelope);
  }

  watchable(ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable {
    if (this.#watchable !== undefined) return this.#watchable;
    if (operation === 'unwatch') return { ref, stopped: true, watchers: undefined };
    const watchable = (this.#watchable = { ref, stopped: false as boolean, watchers: undefined });
    const stopped = (): void => ((watchable.stopped = true), notifyWatchers(watchable));
    this.link.call('watch', ref).then(stopped, stopped);
    return watchable;
  }

  #described(): Description | undefined {
    return this.about === undefined ? undefined : (this.#description ??= JSON.parse(this.about) as Description);
  }

  /** A blocked thread cannot refuse messages. So the sender applies the mailbox's capacity to those not yet received. */
  #countAndCheckFull(): boolean {
    const capacity = this.#described()?.capacity;
    if (capacity === undefined) return false;
    const arrivals = this.link.port.arrivalsThere;
    if (arrivals !== this.#unseen.arrivals) this.#unseen = { count: 0, arrivals };
    return ++this.#unseen.count > capacity;
  }
}

export class ThreadRef extends RemoteRef {
  static behind(ref: unknown): ThreadTarget | undefined {
    return ref instanceof ThreadRef ? (RemoteRef.targetOf(ref) as ThreadTarget) : undefined;
  }

  override async stop(options: StopOptions | undefined): Promise<void> {
    const { link } = ThreadRef.behind(this)!;
    const stopped = link.call('stop', { ref: this, options }, link.system.capture());
    link.end.stopping?.(stopped.catch(() => {}));
    await stopped.catch((error: unknown) => {
      if (!link.closed) throw error;
    });
  }
}

/** The sender of an ask that was made on the other thread. It takes one reply. */
export class ThreadAsker extends AwaitingSender {
  readonly #link: Link;
  readonly #id: number;
  #over = false;

  /** If it is `tracked`, `forget` is called when the ask has settled there. */
  constructor(link: Link, id: number, path: string, tracked: boolean) {
    super(path, link.system, 'no-recipient');
    this.#link = link;
    this.#id = id;
    if (tracked) this.addTo(link.system.asks);
  }

  /** Its id, if it has come over `link`. */
  idOn(link: Link): number | undefined {
    return link === this.#link ? this.#id : undefined;
  }

  override tell(message: unknown, sender?: ActorRef<never>): void {
    if (!this.forget()) return super.tell(message, sender);
    this.#link.reply(
      this.#id,
      this,
      transitEnvelope(message, sender as ActorRef | undefined, this.#link.system.capture()),
    );
  }

  fail(error: unknown): void {
    if (this.forget()) this.#link.port.send({ kind: 'failed', to: this.#id, error: errorText(error) });
  }

  override heldUpBy(failure: StartFailure | undefined): void {
    const error = failure && errorText(failure.error);
    this.#link.port.send({ kind: 'held-up', to: this.#id, error, inCluster: failure?.inCluster === true });
  }

  systemTerminated(): void {
    this.fail(new AskError('stopped', this.path));
  }

  /** Returns whether it was still waiting. */
  forget(): boolean {
    this.removeFrom(this.#link.system.asks);
    return !this.#over && (this.#over = true);
  }
}
