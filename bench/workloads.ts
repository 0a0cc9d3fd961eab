/** Each resolves, when all is quiet again, with the number of messages that it sent. */
import { setImmediate } from 'node:timers/promises';
import { expectCount, type Contender } from './contender.js';
import type { Meter } from './meter.js';

export const PAIRS = 348;
const BALL = { type: 'Ball' };
const BATCH = 1000;

export type Workload = (contender: Contender, meter: Meter) => Promise<number>;

export function pingPong(inFlight: number, handlers: 'sync' | 'async'): Workload {
  return (contender, meter) =>
    new Promise((resolve) => {
      let sent = 0;
      let flying = PAIRS * inFlight;
      const hit = (peer: unknown): void => {
        if (meter.tick()) {
          sent++;
          contender.tell(peer, BALL);
        } else if (--flying === 0) {
          resolve(sent);
        }
      };
      const player = (peer: () => unknown): unknown =>
        contender.spawn(handlers === 'sync' ? () => hit(peer()) : async () => hit(await peer()));
      for (let pair = 0; pair < PAIRS; pair++) {
        const ping: unknown = player(() => pong);
        const pong: unknown = player(() => ping);
        for (let n = 0; n < inFlight; n++, sent++) contender.tell(ping, BALL);
      }
    });
}

/** A hundred callers, each with one ask open at a time. */
export const asks: Workload = async (contender, meter) => {
  let sent = 0;
  const caller = async (): Promise<void> => {
    const ref = contender.spawn((message, replyTo) => contender.reply(replyTo, message));
    do {
      sent++;
      await contender.ask(ref, BALL);
    } while (meter.tick());
  };
  await Promise.all(Array.from({ length: 100 }, caller));
  return sent;
};

/** Runs `batch`, which sends `BATCH` messages to actors with the given handler, until the meter has had enough. */
async function inBatches(
  meter: Meter,
  prepare: (handler: () => void) => (handled: Promise<void>) => Promise<unknown>,
): Promise<number> {
  let handled = 0;
  let done = (): void => {};
  const batch = prepare(() => void (++handled % BATCH === 0 && done()));
  while (meter.running) {
    await batch(new Promise((resolve) => (done = resolve)));
    await setImmediate();
    meter.batchDone(BATCH);
  }
  expectCount('Messages handled', handled, meter.count);
  return handled;
}

/** Messages from outside any flow, so that each begins one. */
export const newFlows: Workload = (contender, meter) =>
  inBatches(meter, (handler) => {
    const refs = Array.from({ length: 100 }, () => contender.spawn(handler));
    return (handled) => {
      for (let n = 0; n < BATCH; n++) contender.tell(refs[n % refs.length], BALL);
      return handled;
    };
  });

const HOPS = 5;

/** Flows of a few messages, as requests are. */
export const shortFlows: Workload = (contender, meter) =>
  inBatches(meter, (handler) => {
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
export const spawnAndStop: Workload = (contender, meter) =>
  inBatches(meter, (handler) => async (handled) => {
    const refs = Array.from({ length: BATCH }, () => contender.spawn(handler));
    for (const ref of refs) contender.tell(ref, BALL);
    await handled;
    await Promise.all(refs.map(async (ref) => contender.stop(ref)));
  });
