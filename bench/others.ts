/** Other actor libraries, with no telemetry. */
import nact from 'nact';
import { createActor, fromTransition, type AnyActorRef } from 'xstate';
import { expectCount, type Contender, type Message } from './contender.js';
import { Meter } from './meter.js';
import type { Session } from './session.js';
import { PAIRS } from './workloads.js';

interface Question extends Message {
  readonly replyTo?: nact.Ref<Message>;
}

export function nactActors(): Contender<nact.Ref<Message>> {
  const system = nact.start();
  // nact would draw names at random, and throws when two collide.
  let spawned = 0;
  return {
    spawn: (handler) =>
      nact.spawn(system, (_: unknown, message: Question) => handler(message, message.replyTo), String(spawned++)),
    tell: (ref, message) => nact.dispatch(ref, message),
    ask: (ref, message) => nact.query(ref, (replyTo: nact.Ref<Message>) => ({ ...message, replyTo }), 5000),
    reply: (replyTo, message) => nact.dispatch(replyTo as nact.Ref<Message>, message),
    stop: (ref) => nact.stop(ref),
    verify() {},
  };
}

/**
 * XState delivers on the sender's stack, so a pair that never stops would starve the rest. Here the pairs take turns at
 * a rally each, on XState's lightest logic.
 */
export function xstatePingPong(inFlight: number): Session {
  const ball = { type: 'Ball' };
  const rally = Math.max(200, inFlight * 4);
  let toReturn = 0;
  let handled = 0;
  const player = (peer: () => AnyActorRef): AnyActorRef => {
    const logic = fromTransition((state: null, { type }: Message, { self }) => {
      if (type === 'Serve') {
        for (let n = 0; n < inFlight; n++) self.send(ball);
        return state;
      }
      handled++;
      if (toReturn-- > 0) peer().send(ball);
      return state;
    }, null);
    return createActor(logic).start();
  };
  const servers = Array.from({ length: PAIRS }, () => {
    const ping: AnyActorRef = player(() => pong);
    const pong: AnyActorRef = player(() => ping);
    return ping;
  });
  let turn = 0;
  return {
    slice(ms) {
      const meter = new Meter(ms);
      while (meter.running) {
        toReturn = rally - inFlight;
        servers[turn++ % PAIRS]!.send({ type: 'Serve' });
        meter.batchDone(rally);
      }
      return Promise.resolve(meter.nanosecondsEach);
    },
    close: () => Promise.resolve(expectCount('Messages handled', handled, turn * rally)),
  };
}
