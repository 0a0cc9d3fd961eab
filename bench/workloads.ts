/** Each spawns its actors once. A slice resolves, when all is quiet again, with the number of messages that it sent. */
import { setImmediate } from 'node:timers/promises';
import { expectCount, type Contender } from './contender.js';
import type { Meter } from './meter.js';

export const PAIRS = 348;
const BALL = { type: 'Ball' };
const BATCH = 1000;

export type Slice = (meter: Meter) => Promise<number>;
export type Workload = (contender: Contender) => Slice;

export function pingPong(inFlight: number, handlers: 'sync' | 'async'): Workload {
  return (contender) => {
    let game: { meter: Meter; sent: number; flying: number; resolve: (sent: number) => void };
    const hit = (peer: unknown): void => {
      if (game.meter.tick()) {
        game.sent++;
        contender.tell(peer, BALL);
      } else if (--game.flying === 0) {
        game.resolve(game.sent);
      }
    };
    const player = (peer: () => unknown): unknown =>
      contender.spawn(handlers === 'sync' ? () => hit(peer()) : async () => hit(await peer()));
    const servers = Array.from({ length: PAIRS }, () => {
      const ping: unknown = player(() => pong);
      const pong: unknown = player(() => ping);
      return ping;
    });
    return (meter) =>
      new Promise((resolve) => {
        game = { meter, sent: PAIRS * inFlight, flying: PAIRS * inFlight, resolve };
        for (const ping of servers) for (let n = 0; n < inFlight; n++) contender.tell(ping, BALL);
      });
  };
}

/** A hundred callers, each with one ask open at a time. */
export const asks: Workload = (contender) => {
  const refs = Array.from({ length: 100 }, () =>
    contender.spawn((message, replyTo) => contender.reply(replyTo, message)),
  );
  return async (meter) => {
    let sent = 0;
    const caller = async (ref: unknown): Promise<void> => {
      do {
        sent++;
        await contender.ask(ref, BALL);
      } while (meter.tick());
    };
    await Promise.all(refs.map(caller));
    return sent;
  };
};

/** `prepare` returns a function that sends `BATCH` messages to actors with the given handler. */
function inBatches(prepare: (handler: () => void) => (handled: Promise<void>) => Promise<unknown>): Slice {
  let handled = 0;
  let done = (): void => {};
  const batch = prepare(() => void (++handled % BATCH === 0 && done()));
  return async (meter) => {
    handled = 0;
    while (meter.running) {
      await batch(new Promise((resolve) => (done = resolve)));
      await setImmediate();
      meter.batchDone(BATCH);
    }
    expectCount('Messages handled', handled, meter.count);
    return handled;
  };
}

/** Messages from outside any flow, so that each begins one. */
export const newFlows: Workload = (contender) =>
  inBatches((handler) => {
    const refs = Array.from({ length: 100 }, () => contender.spawn(handler));
    return (handled) => {
      for (let n = 0; n < BATCH; n++) contender.tell(refs[n % refs.length], BALL);
      return handled;
    };
  });

const HOPS = 5;

/** Flows of a few messages, as requests are. */
export const shortFlows: Workload = (contender) =>
  inBatches((handler) => {
    const chain = (hops: number): unknown => {
      const next = hops > 1 ? chain(hops - 1) : undefined;
      return contender.spawn(() => void (handler(), next && contender.tell(next, BALL)));
    };
    const refs = Array.from({ length: 20 }, () => chain(HOPS));
    return (handled) => {
      for (let n = 0; n < BATCH / HOPS; n++) contender.tell(refs[n % refs.length], BALL);
      return handled;
    };
  });

/** One operation is an actor's spawn, its one message and its stop. */
export const spawnAndStop: Workload = (contender) =>
  inBatches((handler) => async (handled) => {
    const refs = Array.from({ length: BATCH }, () => contender.spawn(handler));
    for (const ref of refs) contender.tell(ref, BALL);
    await handled;
    await Promise.all(refs.map(async (ref) => contender.stop(ref)));
  });
