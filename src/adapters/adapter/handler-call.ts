/** Hot path. One message from the start of its handling to the end. */
import { whenEnded } from '../../diagnostics/outcome.js';
import { unobservedReceiver, type SenderContext } from '../../probe/async-context.js';
import type { Carried, Envelope } from '../../probe/envelope.js';
import { observed } from '../../probe/observed.js';
import type { ActorProbe } from '../../probe/probe.js';
import type { RunningMessage } from './contract.js';
import type { ActorView } from './views.js';

/** An actor's handle. Whatever holds it keeps the actor from expiring. */
export interface Recipient {
  readonly [observed]: ActorView;
}

/** The probe passes an argument to the work that it wraps. The application's work must get none. */
function call<Result>(work: () => Result): Result {
  return work();
}

export function checkWork(work: unknown, caller: string): void {
  if (typeof work !== 'function') throw new TypeError(`${caller}() takes a function.`);
}

/** This is the envelope that the probe sees. `begin`, `run` and `end` must be called in the sender's context. */
export class HandlerCall implements Envelope {
  readonly sender = undefined;
  state: unknown;
  /** The probe that saw it begin, until it has ended. `uninstrument()` takes the actor's probe away, but not this. */
  #probe: ActorProbe | undefined;
  #running = false;

  constructor(
    private readonly recipient: Recipient,
    readonly message: unknown,
    readonly carried: Carried,
    readonly withoutSpan: boolean,
  ) {}

  /** Without this call, the work runs and nothing is counted. */
  begin(sentAt: number, now: number): void {
    const actor = this.recipient[observed];
    this.#running = true;
    actor.workBegan();
    this.#probe = actor.probe;
    this.#probe?.begin(this, sentAt, now);
  }

  run<Result>(work: () => Result): Result {
    if (!this.#running) return this.within(work);
    const result = whenEnded(
      () => this.within(work),
      (failed, error) => this.end(failed, error),
    );
    this.suspend();
    return result;
  }

  within<Result>(work: () => Result): Result {
    return this.#probe === undefined
      ? unobservedReceiver.call(call<Result>, work)
      : this.#probe.within(this, call<Result>, work);
  }

  /** Says that the handling goes on, unless it has ended. */
  suspend(): void {
    if (!this.recipient[observed].stopped) this.#probe?.suspended(this);
  }

  end(failed: boolean, error: unknown): void {
    if (!this.#running) return;
    const actor = this.recipient[observed];
    const probe = this.#probe;
    this.#running = false;
    this.#probe = undefined;
    if (failed && probe !== undefined) {
      const carried = probe.failed(this, error);
      const systemProbe = actor.system.probe;
      systemProbe?.within(carried, () => systemProbe.supervision?.decided(actor, error, undefined));
    }
    probe?.end(this);
    actor.workEnded();
  }
}

/** What `envelope.start()` returns. */
export class StartedMessage implements RunningMessage {
  readonly #call: HandlerCall;
  readonly #context: SenderContext;

  constructor(handlerCall: HandlerCall, context: SenderContext) {
    this.#call = handlerCall;
    this.#context = context;
  }

  within<Result>(work: () => Result): Result {
    checkWork(work, 'within');
    return this.#context.runInAsyncScope(() => this.#call.within(work));
  }

  /** It is bound, so that it can be passed as a Node.js callback. */
  readonly end = (error?: unknown): void => {
    this.#context.runInAsyncScope(() => this.#call.end(error !== undefined && error !== null, error));
  };
}
