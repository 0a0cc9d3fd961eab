/** The span and the flow of a top-level actor's run. Both end with the run, or at the limits of a trace. */
import { ROOT_CONTEXT, type Context, type Span } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import type { RunOptions, RunProbe, Runs } from '../../../probe/capabilities/runs.js';
import { housekeepingClock } from '../../../probe/clock.js';
import type { Carried } from '../../../probe/envelope.js';
import { LinkedList } from '../../../probe/linked-list.js';
import { LoopTimer } from '../../../probe/loop-timer.js';
import { current } from '../../context/active.js';
import { FlowContext } from '../../context/flow-context.js';
import { contextIn, headersOf } from '../../context/headers.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { newSpan } from '../../tracing/rules.js';
import { DeferredSpan } from '../../tracing/tail/deferred-span.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { restored } from './contexts.js';

/** The least milliseconds between two looks for runs that have outlasted their traces. */
const LEAST_PAUSE = 1000;

class Run implements RunProbe {
  older: Run | undefined;
  newer: Run | undefined;
  readonly began: number;
  /** The starter's context, with the run's span. Undefined once the actor has started. */
  #starting: FlowContext | undefined;
  /** The same without the starter's MDC fields and baggage. Undefined unless the run is one flow, and within its limits. */
  #flow: FlowContext | undefined;
  #span: Span | undefined;
  #headers: Record<string, string> | undefined;

  constructor(
    private readonly open: OpenRuns,
    private readonly monitor: ActorMonitor,
    private readonly options: RunOptions,
  ) {
    const { system } = open;
    const now = (this.began = system.clock.now());
    const earlier = options.earlier && contextIn(options.earlier);
    let outer = restored(system, current(), now);
    if (outer.flow === undefined && earlier?.flow !== undefined) (outer = outer.copy()).flow = earlier.flow;
    this.#starting = outer = outer.inFlow();
    if (!options.oneFlow) return;
    // In a request's trace, the request's span holds the run together. A span is then needed only for the link.
    const needsSpan = outer.trace === undefined || earlier !== undefined;
    const inner = needsSpan ? system.setup.spans.lifecycle('run', outer, monitor, now, earlier?.ids) : outer;
    this.#span = newSpan(outer, inner);
    // A workflow may wait for days, and is not slow for that.
    if (this.#span instanceof DeferredSpan) this.#span.mayTakeLong = true;
    this.#starting = inner;
    this.#flow = this.#starting.copy();
    this.#flow.base = ROOT_CONTEXT;
    this.#flow.stopwatches = undefined;
    open.add(this);
  }

  starting(): Carried {
    const starting = this.#starting;
    this.#starting = undefined;
    return starting;
  }

  joined(carried: Carried): Carried {
    const flow = this.#flow;
    if (flow === undefined) return carried;
    const sender = FlowContext.of(carried as Context | undefined);
    if ((sender.flow ?? sender.trace ?? sender.actor ?? sender.link) !== undefined) return carried;
    const { system } = this.open;
    if (system.setup.rules.limit(flow, system.clock.now()) !== flow) {
      this.leaveTrace();
      return carried;
    }
    if (sender.base === ROOT_CONTEXT) return flow;
    const joined = flow.copy();
    joined.base = sender.base;
    return joined;
  }

  headers(): Record<string, string> | undefined {
    return this.#flow === undefined ? this.#headers : headersOf(this.#flow);
  }

  ended(outcome: 'ok' | 'error' | 'cancelled', error: unknown, timed: boolean): void {
    const span = this.#span;
    span?.setAttribute('actor.run.outcome', outcome);
    if (outcome === 'error') markFailed(span, error);
    this.#close();
    const duration = this.open.system.clock.now() - this.options.since;
    if (timed && duration >= 0) this.monitor.set?.recordRun(outcome, duration, span);
  }

  /** The run goes on, and each later event from outside begins a flow of its own. */
  leaveTrace(): void {
    this.#span?.setAttribute('actor.run.outcome', 'running');
    this.#headers = this.headers();
    this.#close();
  }

  #close(): void {
    if (this.#flow === undefined) return;
    this.open.remove(this);
    endSpan(this.#span);
    this.#flow = this.#span = undefined;
  }
}

/** The runs that are in their traces, oldest first. A span is exported only at its end, so no idle run may keep one open. */
class OpenRuns extends LinkedList<Run> {
  readonly #timer: LoopTimer;

  constructor(readonly system: SystemMonitor) {
    super();
    this.#timer = new LoopTimer(housekeepingClock(system.clock), () => this.#sweep(), { background: true });
  }

  add(run: Run): void {
    this.append(run);
    if (!this.#timer.pending || this.#timer.stranded) this.#sweep();
  }

  #sweep(): void {
    const { clock, setup } = this.system;
    const timeLeft = (): number => this.oldest!.began + setup.settings.tracing.maxTraceAge - clock.now();
    while (this.oldest !== undefined && timeLeft() < 0) this.oldest.leaveTrace();
    if (this.oldest !== undefined) this.#timer.set(timeLeft() + LEAST_PAUSE);
  }
}

export function runs(system: SystemMonitor): Runs {
  const open = new OpenRuns(system);
  return {
    began(actor, options) {
      const monitor = system.monitorOf(actor);
      try {
        return monitor && new Run(open, monitor, options);
      } catch (error) {
        return void fault('tracing', 'a run could not be observed', error);
      }
    },
  };
}
