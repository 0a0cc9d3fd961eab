import type { Carried } from '../../../probe/envelope.js';
import { Cell, type ActorRef, type Guardian, type SpawnOptions } from '../../runtime/extension.js';

/**
 * The parent of a region's entities on this node. As with a router, asks to the entities are measured on this cell,
 * whichever node answers them.
 */
export class RegionCell extends Cell {
  readonly kind = 'router';
  readonly asynchronous = false;
  readonly mailboxSize = 0;
  readonly stashSize = 0;

  constructor(
    owner: Guardian,
    name: string,
    readonly className: string,
    options: SpawnOptions,
  ) {
    super(owner, name, options);
    this.probe = this.system.probe?.actor(this);
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    this.system.deadLetter('no-recipient', message, sender, this.ref, this);
  }

  escalate(): Promise<boolean> {
    return Promise.resolve(false);
  }

  protected beginStop(carried: Carried): void {
    void Promise.resolve(this.children?.stopAll()).then(() => this.finishStop(carried));
  }
}
