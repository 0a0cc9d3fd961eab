import { Cell, type ActorRef, type Kernel, type SpawnOptions } from '../../runtime/extension.js';
import type { SpawnRequest } from '../calls.js';

/** On a worker, the parent of the routees that run there. It gives them their paths, and the router's settings. */
export class RouterStandIn extends Cell {
  readonly kind = 'router';
  readonly className = 'Router';
  readonly asynchronous = false;
  readonly mailboxSize = 0;
  readonly stashSize = 0;
  /** That of the router itself. */
  override readonly ref: ActorRef;

  constructor(
    system: Kernel,
    private readonly router: NonNullable<SpawnRequest['router']>,
  ) {
    const { path, dispatcherName: dispatcher, telemetry } = router;
    super(system.user, path.slice(system.user.path.length + 1), { dispatcher, telemetry } as SpawnOptions);
    this.ref = router.ref;
  }

  override get routesByKey(): boolean {
    return this.router.routesByKey;
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    this.ref.tell(message, sender);
  }

  escalate(): Promise<boolean> {
    return Promise.resolve(false);
  }

  override systemMessage(): void {}

  protected override childStopping(): void {
    if (this.children!.running().length === 0) this.stop();
  }

  protected beginStop(): void {
    // The child that has led here is told to stop only after this call.
    void Promise.resolve()
      .then(() => this.children?.stopAll())
      .then(() => this.finishStop(undefined));
  }
}
