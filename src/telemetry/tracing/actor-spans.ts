/**
 * Hot path: nothing is built for a span until it is known to be wanted.
 * A method that starts a span returns the context to go on in. If that has a new span, the caller ends it.
 */
import { SpanKind, type Attributes, type SpanContext } from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import type { Settings } from '../../settings/schema/schema.js';
import type { ActorPlan } from '../../settings/selection/actor-plan.js';
import type { FlowContext } from '../context/flow-context.js';
import { messageText, shortened } from './message-text.js';
import type { TraceRules } from './rules.js';
import { isDebug } from './sdk.js';
import type { ActorNames, MessageSpan, MessageSpans } from './tail/recorded-actor.js';

export interface Subject {
  readonly path: string;
  readonly className: string;
  readonly plan: ActorPlan;
}

interface DueReminder {
  readonly region: string;
  readonly key: string;
  readonly attempt: number;
  readonly lateness: number;
  readonly message: unknown;
}

type Tracing = Settings['tracing'];
type Kind = keyof Tracing['spans'];

type MessageKind = 'receive' | 'ask' | 'timer';

/** What a message gets. It is `passed over` if its span would begin a trace that the sampler does not want. */
export type Verdict = 'span' | 'passed over' | 'no span';

const SPAN_KINDS: Partial<Record<Kind, SpanKind>> = {
  receive: SpanKind.CONSUMER,
  ask: SpanKind.CLIENT,
  timer: SpanKind.PRODUCER,
  reminder: SpanKind.PRODUCER,
};

/** What `tracing.lifecycle` turns off. */
const HOOKS = new Set(['start', 'launch', 'restart', 'stop']);

function namesOf({ path, className, plan }: Subject): ActorNames {
  return { path, className, group: plan.group };
}

export class ActorSpans implements MessageSpans {
  readonly #tagged: ReadonlySet<string>;
  readonly #tracesAll: boolean;
  readonly #filters: boolean;
  /** The sampler is given a name for each new flow, and successive flows usually have the same. */
  #lastName: { kind: Kind; className: string; type: string | undefined; name: string } | undefined;

  constructor(
    private readonly system: string,
    private readonly settings: Tracing,
    private readonly rules: TraceRules,
  ) {
    this.#tracesAll = settings.enabled && settings.autoTrace === 'on';
    this.#filters = settings.filter !== undefined;
    this.#tagged = new Set(
      Object.entries(settings.spans).flatMap(([kind, { tags }]) => (Object.keys(tags).length > 0 ? kind : [])),
    );
  }

  /** It asks the filters and the sampler, so call it once for a message. */
  verdict(
    kind: MessageKind,
    context: FlowContext,
    actor: Subject,
    message: unknown,
    type: string,
    now: number,
  ): Verdict {
    const { traced } = context;
    if (traced) {
      if (!this.#joins(context, actor) || (kind === 'timer' && !this.#timerJoins(context))) return 'no span';
    } else {
      if (!this.#mayBegin(context, actor) || (kind === 'timer' && !this.settings.scheduler.buildSpans))
        return 'no span';
      if (context.link === undefined && !actor.plan.messages.accepts(message, type)) return 'no span';
    }
    if (this.#filters && !this.#passesFilter(message, traced || context.link !== undefined)) return 'no span';
    return traced || this.rules.admitsMessage(context, this.#name(kind, actor, type), now) ? 'span' : 'passed over';
  }

  /**
   * A span about one message. `waited` is milliseconds in the mailbox, or `NaN`. If a receive or an ask begins a recorded
   * trace, the context that is returned is at step 0, and the caller makes the message's record.
   */
  message(
    kind: MessageKind,
    context: FlowContext,
    actor: Subject,
    message: unknown,
    type: string,
    senderPath: string | undefined,
    waited: number,
    now: number,
    verdict = this.verdict(kind, context, actor, message, type, now),
  ): FlowContext {
    if (verdict === 'no span') return context;
    const within = verdict === 'span' ? context : this.rules.unsampled(context, now);
    if (within !== context && (kind !== 'timer' || !within.recorded)) return within;
    const { name, attributes } = this.messageSpan(kind, namesOf(actor), type, senderPath, waited);
    const text = within.recorded ? undefined : this.textOf(message);
    if (text !== undefined) attributes['actor.message'] = text;
    return this.#start(kind, within, name, attributes, now);
  }

  /** Whether a message in a recorded trace gets a record. That is so where it would get a span in a sampled one. */
  records(actor: Subject, message: unknown): boolean {
    return (actor.plan.traced || this.#tracesAll) && (!this.#filters || this.#passesFilter(message, true));
  }

  messageSpan(
    kind: Kind,
    actor: ActorNames,
    type: string,
    senderPath: string | undefined,
    waited: number,
  ): MessageSpan {
    const attributes = this.#attributes(kind, actor);
    attributes['actor.message.type'] = shortened(type);
    if (senderPath !== undefined) attributes['actor.sender.path'] = senderPath;
    if (waited >= 0) attributes['actor.mailbox.duration'] = waited / 1000;
    return { name: this.#name(kind, actor, type), kind: SPAN_KINDS[kind]!, attributes };
  }

  /** The attribute `actor.message`. */
  textOf(message: unknown): string | undefined {
    return messageText(message, this.settings.messageFormat);
  }

  /**
   * A launch, a restart, a recovery, an invocation or a run may begin a trace. A start, a stop or a persist only joins one.
   * `earlier` is the span of the run that this one continues.
   */
  lifecycle(
    phase: 'start' | 'launch' | 'restart' | 'stop' | 'invoke' | 'run' | 'persist' | 'recover',
    context: FlowContext,
    actor: Subject,
    now: number,
    earlier?: SpanContext,
  ): FlowContext {
    if (!this.settings.lifecycle && HOOKS.has(phase)) return context;
    const onlyJoins = phase === 'start' || phase === 'stop' || phase === 'persist';
    if (context.traced ? !this.#joins(context, actor) : onlyJoins || !this.#mayBegin(context, actor)) return context;
    const kind = phase === 'launch' ? 'start' : phase;
    const name = this.#name(kind, actor, undefined);
    const within = this.#admitted(context, name, now);
    if (within !== context && !within.recorded) return within;
    return this.#start(kind, within, name, this.#attributes(kind, namesOf(actor)), now, earlier);
  }

  /** A reminder begins its trace here: its actor may be on another node, and the link does not travel there. */
  reminder(
    context: FlowContext,
    { region, key, attempt, lateness, message }: DueReminder,
    type: string,
    now: number,
  ): FlowContext {
    if (!this.rules.canBegin(context) || !this.#passesFilter(message, false)) return context;
    const name = this.#name('reminder', { className: region }, type);
    const within = this.#admitted(context, name, now);
    if (within !== context && !within.recorded) return within;
    const attributes = {
      ...this.settings.spans.reminder.tags,
      'actor.system': this.system,
      'actor.region': region,
      'actor.message.type': shortened(type),
      'actor.reminder.key': key,
      'actor.reminder.attempt': attempt,
      'actor.reminder.lateness': lateness / 1000,
    };
    return this.#start('reminder', within, name, attributes, now);
  }

  systemMessage(type: string, context: FlowContext, actor: Subject, now: number): FlowContext {
    if (!context.traced || !this.#joins(context, actor)) return context;
    const attributes = { ...this.#attributes('systemMessage', namesOf(actor)), 'actor.message.type': type };
    return this.#start('systemMessage', context, this.#name('systemMessage', actor, type), attributes, now);
  }

  /** `context` itself, unless the span would begin a trace and the sampler passes that over. */
  #admitted(context: FlowContext, name: string, now: number): FlowContext {
    const { rules } = this;
    return context.traced || rules.admitsMessage(context, name, now) ? context : rules.unsampled(context, now);
  }

  #joins(context: FlowContext, { plan }: Subject): boolean {
    return plan.traced || this.#autoTraces(context);
  }

  #timerJoins(context: FlowContext): boolean {
    return this.settings.scheduler.buildSpans || this.#autoTraces(context);
  }

  #autoTraces(context: FlowContext): boolean {
    const { enabled, autoTrace } = this.settings;
    return enabled && (autoTrace === 'on' || (autoTrace === 'when-debug' && isDebug(context.span)));
  }

  /** `tracing.start` does not apply to a flow that has left a trace at its limits: any traced actor may continue it. */
  #mayBegin(context: FlowContext, { plan }: Subject): boolean {
    return (
      context.trace === undefined &&
      plan.traced &&
      (plan.mayStart || context.link !== undefined) &&
      this.rules.canBegin(context)
    );
  }

  #passesFilter(message: unknown, inTrace: boolean): boolean {
    const { filter } = this.settings;
    try {
      return filter === undefined || immediate(filter(message, { inTrace })) !== false;
    } catch (error) {
      fault('filter', 'tracing.filter threw, so the span is kept', error);
      return true;
    }
  }

  #name(kind: Kind, { className }: Pick<Subject, 'className'>, type: string | undefined): string {
    const last = this.#lastName;
    if (last?.kind === kind && last.className === className && last.type === type) return last.name;
    const name = this.#newName(kind, className, type);
    this.#lastName = { kind, className, type, name };
    return name;
  }

  #newName(kind: Kind, className: string, type: string | undefined): string {
    const { operation } = this.settings.spans[kind];
    if (!this.settings.includeResource) return operation;
    return type === undefined ? `${operation}: ${className}` : `${operation}: ${className}.${shortened(type)}`;
  }

  #attributes(kind: Kind, { path, className, group }: ActorNames): Attributes {
    const attributes = {
      'actor.system': this.system,
      'actor.path': path,
      'actor.class': className,
      'actor.group': group,
    };
    return this.#tagged.has(kind) ? { ...this.settings.spans[kind].tags, ...attributes } : attributes;
  }

  #start(
    kind: Kind,
    context: FlowContext,
    name: string,
    attributes: Attributes,
    now: number,
    link?: SpanContext,
  ): FlowContext {
    const options = { kind: SPAN_KINDS[kind] ?? SpanKind.INTERNAL, attributes };
    const next = this.rules.start(
      context,
      name,
      link === undefined ? options : { ...options, links: [{ context: link }] },
      now,
    );
    if (next.sampled && context.trace === undefined) this.rules.charge(now);
    return next;
  }
}
