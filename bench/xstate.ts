/** What we add to an XState actor. */
import { instrumentXState } from 'actorscope/xstate';
import { createActor, createMachine, fromTransition, type AnyActorLogic } from 'xstate';
import { inBatches } from './batches.js';
import { byHand } from './by-hand.js';
import { expectCount, expectProcessed } from './contender.js';
import { telemetry } from './ours.js';
import type { Session } from './session.js';

const BATCH = 250;

function flipping(kind: 'machine' | 'reducer', count: () => void): AnyActorLogic {
  if (kind === 'reducer') return fromTransition((on: boolean) => (count(), !on), false);
  const to = (target: string): object => ({ on: { Flip: { target, actions: count } } });
  return createMachine({ id: 'switch', initial: 'off', states: { off: to('on'), on: to('off') } });
}

/** Events from outside, each of which begins a flow and changes the state. */
export async function xstateEvents(kind: 'machine' | 'reducer', contender: string): Promise<Session> {
  let handled = 0;
  const actor = createActor(flipping(kind, () => void handled++)).start();
  const flip = { type: 'Flip' };
  let send = (): unknown => actor.send(flip);
  let verify: (messages: number) => unknown = () => {};

  if (contender === 'default') {
    const { metricsUrl } = await telemetry();
    instrumentXState(actor, { configFile: false });
    verify = (messages) => expectProcessed(metricsUrl, messages);
  } else if (contender === 'hand-written') {
    const kit = await byHand('opentelemetry');
    const receive = kit.observed((message) => actor.send(message));
    send = () => receive(kit.wrap(flip), undefined);
    verify = kit.verify;
  }
  const batch = (): void => {
    for (let n = 0; n < BATCH; n++) send();
  };
  return inBatches(BATCH, batch, (sent) => {
    expectCount('Events handled', handled, sent);
    return verify(handled);
  });
}
