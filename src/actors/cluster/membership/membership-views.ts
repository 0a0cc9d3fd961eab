import type { MembershipView } from '../../../probe/observed.js';
import { setTimeout } from '../../../probe/real-timers.js';
import type { NodeServices } from '../node-services.js';

const ANSWER_TIMEOUT = 500;

/** Asks every member how it sees the cluster. A member that does not answer in time is left out. */
export class MembershipViews {
  #round: { answers: Map<string, MembershipView | undefined>; done: Promise<void>; end: () => void } | undefined;

  constructor(private readonly services: Pick<NodeServices, 'members' | 'transport'>) {}

  async gather(own: MembershipView): Promise<MembershipView[]> {
    const { answers, done } = (this.#round ??= this.#begin(own.node));
    await done;
    this.#round = undefined;
    return [own, ...[...answers.values()].filter((view) => view !== undefined)];
  }

  receive(node: string, view: MembershipView): void {
    const round = this.#round;
    if (round?.answers.has(node) !== true) return;
    round.answers.set(node, { ...view, node });
    if (![...round.answers.values()].includes(undefined)) round.end();
  }

  #begin(self: string): { answers: Map<string, MembershipView | undefined>; done: Promise<void>; end: () => void } {
    const others = [...this.services.members.peers.keys()].filter((name) => name !== self);
    for (const node of others) this.services.transport.send(node, { kind: 'show' });
    let end!: () => void;
    const done = new Promise<void>((resolve) =>
      setTimeout((end = resolve), others.length === 0 ? 0 : ANSWER_TIMEOUT).unref(),
    );
    return { answers: new Map(others.map((node) => [node, undefined])), done, end };
  }
}
