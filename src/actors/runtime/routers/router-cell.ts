import { detached, SenderContext } from '../../../probe/async-context.js';
import type { Carried } from '../../../probe/envelope.js';
import type { ActorRef } from '../actor-ref.js';
import { Cell } from '../cells/cell.js';
import type { Guardian } from '../cells/guardian.js';
import { failAsk } from '../messages/ask.js';
import type { RouterOptions, SpawnOptions } from '../spawn-options.js';
import { chooserFor, type Chooser, type Routee } from './routing.js';

type RouteeCell = Cell & Routee;

export type RouteeMaker = (router: Cell, name: string, options: SpawnOptions) => RouteeCell;

/** A pool of routees behind one ref. A router has no mailbox: it chooses the routee during the sender's `tell`. */
export class RouterCell extends Cell {
  readonly kind = 'router';
  readonly className = 'Router';
  readonly asynchronous = false;
  readonly mailboxSize = 0;
  readonly stashSize = 0;

  #routees: RouteeCell[] = [];
  #runningRoutees = 0;
  /** Undefined for a broadcast. */
  readonly #choose: Chooser | undefined;
  readonly #byKey: boolean;

  constructor(owner: Cell | Guardian, name: string, makeRoutee: RouteeMaker, options: RouterOptions) {
    super(owner, name, options);
    const { size, routing = 'round-robin', dispatcher, mailbox, supervisor } = options;
    this.#choose = routing === 'broadcast' ? undefined : chooserFor(routing);
    this.#byKey = typeof routing === 'object';
    this.probe = this.system.probe?.actor(this);
    this.systemMessage('Create');
    try {
      for (let index = 0; index < size; index++) {
        this.#runningRoutees++;
        this.#routees.push(makeRoutee(this, String(index), { dispatcher, mailbox, supervisor }));
      }
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  override get routesByKey(): boolean {
    return this.#byKey;
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried): void {
    const { system } = this;
    const routers = system.probe?.routers;
    if (this.stopping) return system.deadLetter('stopped', message, sender, this.ref, this);
    if (this.#routees.length === 0) return system.deadLetter('no-recipient', message, sender, this.ref, this);

    const began = routers === undefined ? NaN : system.clock.now();
    let chosen: RouteeCell | undefined;
    if (this.#choose === undefined) {
      for (const routee of this.#routees)
        if (!routee.stopping)
          routee.deliver(message, sender, carried instanceof SenderContext ? carried.fork() : carried);
    } else {
      chosen = this.#pick(this.#choose, message, sender);
      chosen?.deliver(message, sender, carried);
    }
    routers?.routed(this, system.clock.now() - began, sender, chosen);
  }

  escalate(_child: Cell, error: unknown, carried: Carried): Promise<boolean> {
    return this.owner.escalate(this, error, carried);
  }

  protected override childStopping(): void {
    if (--this.#runningRoutees === 0) this.stop();
  }

  protected beginStop(carried: Carried): void {
    const stopRoutees = (): Promise<void> | undefined => this.children?.stopAll();
    detached(() => {
      const stopped = this.runPhase('stop', carried, stopRoutees);
      void Promise.resolve(stopped).then(() => {
        this.#routees = [];
        this.finishStop(carried);
      });
    });
  }

  #pick(choose: Chooser, message: unknown, sender: ActorRef | undefined): RouteeCell | undefined {
    try {
      return choose(this.#routees, message);
    } catch (error) {
      failAsk(sender, error);
      this.countFailure(error);
      this.system.failure(this, error, message, 'resume');
      this.system.deadLetter('no-recipient', message, sender, this.ref, this);
      return undefined;
    }
  }
}
