import type { Span } from '@opentelemetry/api';
import { askProbe } from '../../../probe/observed.js';
import type { Addressed, AskOutcome, AskProbe } from '../../../probe/probe.js';
import { current } from '../../context/active.js';
import type { FlowContext } from '../../context/flow-context.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import { callingActor } from '../monitor/handler-run.js';
import { cycleThrough } from './ask-cycles.js';

/** One ask, from its sending until it settles. */
export class Ask implements AskProbe {
  readonly carried: FlowContext;
  /** The actor that it may hold up. */
  readonly from: ActorMonitor | undefined;
  at: ActorMonitor | undefined;
  readonly #beganAt: number;
  readonly #span: Span | undefined;

  constructor(
    private readonly target: ActorMonitor,
    message: unknown,
    path: string,
  ) {
    const { observer } = target;
    const { rules, spans, typeOf } = observer.setup;
    const now = (this.#beganAt = observer.clock.now());
    const caller = rules.limit(current(), now);
    const mayHaveSpan = caller.trace?.sampled !== false && !observer.detached;
    this.carried = mayHaveSpan
      ? spans.message(
          'ask',
          caller,
          { path, className: target.className, plan: target.plan },
          message,
          typeOf(message),
          caller.actor?.path,
          NaN,
          now,
        )
      : caller;
    this.#span = this.carried.span === caller.span ? undefined : this.carried.span;

    this.from = callingActor(caller, 'unfinished');
    if (this.from === undefined) return;
    (this.from.asks ??= new Set()).add(this);
    this.moveTo(target);
  }

  /** The open ask that `sender` is the reply address of, if a handler made it. */
  static awaitedAt(sender: Addressed | undefined): Ask | undefined {
    try {
      const ask = sender?.[askProbe];
      return ask instanceof Ask && ask.from !== undefined ? ask : undefined;
    } catch {
      // An application's own sender may be a proxy that refuses keys which it does not know.
      return undefined;
    }
  }

  moveTo(holder: ActorMonitor | undefined): void {
    if (holder === this.at) return;
    this.at = holder;
    this.checkForCycle();
  }

  /** An async handler that awaits nothing looks as if it waited, until the microtasks have run. So we look again. */
  checkForCycle(): void {
    if (cycleThrough<ActorMonitor>(this) !== undefined)
      queueMicrotask(() => process.nextTick(() => this.#reportCycle()));
  }

  settled(outcome: AskOutcome, error?: unknown): void {
    const { observer, actor } = this.target;
    observer.setOf(actor)?.recordAsk(outcome, observer.clock.now() - this.#beganAt);
    this.from?.asks?.delete(this);
    if (this.#span === undefined) return;
    this.#span.setAttribute('actor.ask.outcome', outcome);
    if (outcome !== 'ok') markFailed(this.#span, error);
    endSpan(this.#span);
  }

  #reportCycle(): void {
    const cycle = cycleThrough<ActorMonitor>(this);
    const { observer } = this.from!;
    if (cycle !== undefined && !observer.detached) observer.setup.events.askCycle(cycle, this.carried);
  }
}
