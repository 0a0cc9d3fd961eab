/** Hot path. Times and traces each ask, and notes who waits for whom. */
import type { Span } from '@opentelemetry/api';
import type { AskOutcome, AskProbe, Asks } from '../../../probe/capabilities/asks.js';
import { current } from '../../context/active.js';
import type { FlowContext } from '../../context/flow-context.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import { AwaitedAsk } from '../monitor/ask-cycles.js';
import { callingRun, type HandlerRun } from '../monitor/handler-run.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';

export function asks(system: SystemMonitor): Asks {
  return {
    asked(actor, message, path) {
      const target = system.monitorOf(actor);
      return target && new Ask(system, target, message, path);
    },
  };
}

/** One ask, from its sending until it settles. */
class Ask extends AwaitedAsk<HandlerRun> implements AskProbe {
  readonly carried: FlowContext;
  readonly #beganAt: number;
  readonly #span: Span | undefined;

  constructor(
    private readonly system: SystemMonitor,
    private readonly target: ActorMonitor,
    message: unknown,
    path: string,
  ) {
    super();
    const { rules, spans, typeOf } = system.setup;
    const now = (this.#beganAt = system.clock.now());
    const caller = rules.limit(current(), now);
    this.carried = caller;
    if (caller.trace?.sampled !== false) {
      const subject = { path, className: target.className, plan: target.plan };
      this.carried = spans.message('ask', caller, subject, message, typeOf(message), caller.actor?.path, NaN, now);
    }
    this.#span = this.carried.span === caller.span ? undefined : this.carried.span;

    const run = callingRun(caller);
    if (run === undefined || run.ended) return;
    this.from = run;
    run.shared = true;
    (run.asks ??= new Set()).add(this);
    this.moveTo(target);
  }

  settled(outcome: AskOutcome, error?: unknown): void {
    const { system } = this;
    system.setOf(this.target.actor)?.recordAsk(outcome, system.clock.now() - this.#beganAt);
    this.from?.asks?.delete(this);
    if (this.#span === undefined) return;
    this.#span.setAttribute('actor.ask.outcome', outcome);
    if (outcome !== 'ok') markFailed(this.#span, error);
    endSpan(this.#span);
  }

  protected reportCycle(cycle: HandlerRun[]): void {
    const actors = cycle.map(({ monitor }) => monitor);
    // The asker may belong to another system than the actor that it asks.
    const { system } = actors[0]!;
    if (!system.detached) system.setup.events.askCycle(actors, this.carried);
  }
}
