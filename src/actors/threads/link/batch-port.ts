/** Hot path. Sends frames in batches, because waking another thread takes far longer than cloning a small message. */
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { microtask } from '../../../probe/real-timers.js';
import type { Frame } from './frames.js';

/** A batch of this size leaves at once, so that the receiver can begin while the sender goes on. */
const MAX_BATCH = 256;

/** Is told why structured clone has refused a frame. */
export type Refused = (cause: unknown) => void;

export class BatchPort {
  beforeFlush: (() => void) | undefined;
  #frames: Frame[] = [];
  #refusals: (Refused | undefined)[] = [];
  /** The frames that have come during a pause. */
  #held: Frame[] | undefined;
  #flushing = false;
  #closed = false;

  /**
   * `arrivals` is shared memory: how many batches each side has got. `side` is this one's index in it. `lost` is
   * called for a batch that cannot be read.
   */
  constructor(
    private readonly port: MessagePort,
    private readonly arrivals: Int32Array,
    private readonly side: 0 | 1,
    private readonly receive: (frame: Frame) => void,
    lost: (error: Error) => void,
  ) {
    port.on('message', (frames: Frame[]) => this.#arrived(frames));
    port.on('messageerror', lost);
  }

  /** It stands still while the other thread is blocked. */
  get arrivalsThere(): number {
    return Atomics.load(this.arrivals, 1 - this.side);
  }

  send(frame: Frame, refused?: Refused): void {
    if (this.#closed) return;
    this.#refusals.push(refused);
    const size = this.#frames.push(frame);
    if (size === 1) microtask(this.flush);
    else if (size === MAX_BATCH) this.flush();
  }

  readonly flush = (): void => {
    this.beforeFlush?.();
    if (this.#frames.length === 0 || this.#flushing) return;
    const [frames, refusals] = [this.#frames, this.#refusals];
    [this.#frames, this.#refusals] = [[], []];
    const refused: (() => void)[] = [];
    // Cloning runs a message's getters, and what those send has to go after this batch.
    this.#flushing = true;
    try {
      this.port.postMessage(frames);
    } catch {
      for (const [index, frame] of frames.entries()) {
        try {
          this.port.postMessage([frame]);
        } catch (cause) {
          refused.push(() => refusals[index]?.(cause));
        }
      }
    }
    this.#flushing = false;
    for (const report of refused) report();
  };

  /** Later frames are received only when `work` is over. It must not reject. */
  pauseFor(work: Promise<void>): void {
    const held = (this.#held = []);
    void work.then(() => {
      this.#held = undefined;
      this.#take(held);
    });
  }

  /** Receives what has been sent so far, and ends. */
  close(): void {
    this.#closed = true;
    [this.#frames, this.#refusals] = [[], []];
    for (let next; (next = receiveMessageOnPort(this.port)) !== undefined;) this.#take(next.message as Frame[]);
    this.port.close();
  }

  #arrived(frames: Frame[]): void {
    Atomics.add(this.arrivals, this.side, 1);
    this.#take(frames);
  }

  #take(frames: Frame[]): void {
    for (const frame of frames) {
      if (this.#held === undefined) this.receive(frame);
      else this.#held.push(frame);
    }
  }
}
