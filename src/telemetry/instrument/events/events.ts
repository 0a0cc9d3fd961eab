/** Things that go wrong in the application. Each is counted, logged at a limited rate and added to the span, and has its trace kept. */
import type { Attributes } from '@opentelemetry/api';
import { errorType } from '../../../diagnostics/outcome.js';
import type { Directive } from '../../../probe/capabilities/supervision.js';
import { EMPTY, type FlowContext } from '../../context/flow-context.js';
import { registry } from '../../metrics/registry.js';
import type { SeriesSet } from '../../metrics/series/series-set.js';
import { addEvent } from '../../tracing/ending.js';
import { shortened } from '../../tracing/message-text.js';
import type { CountedEvent, Reports, Threshold } from './reports.js';

export interface Concerned {
  readonly path: string;
  readonly className: string;
  readonly set: SeriesSet | undefined;
}

/** The message whose handler has failed. */
export interface FailedMessage {
  readonly type: string;
  readonly senderPath: string | undefined;
}

const THRESHOLD_TEXTS: Record<Threshold, (value: number, limit: number, type: string | undefined) => string> = {
  'mailbox-size': (value, limit, type) =>
    `has ${value} messages waiting, past the threshold of ${limit}${type === undefined ? '' : `; the last is ${type}`}`,
  'mailbox-time': (value, limit, type) =>
    `had ${type} waiting for ${Math.round(value)} ms, past the threshold of ${limit} ms`,
  'processing-time': (value, limit, type) =>
    `has spent ${Math.round(value)} ms on ${type}, past the threshold of ${limit} ms`,
};

export class Events {
  constructor(private readonly reports: Reports) {}

  /** Times are milliseconds. There is no `messageType` for the size of an external mailbox. */
  threshold(
    event: Threshold,
    actor: Concerned,
    within: FlowContext,
    messageType: string | undefined,
    value: number,
    limit: number,
  ): void {
    const type = messageType && shortened(messageType);
    const scale = event === 'mailbox-size' ? 1 : 1000;
    const attributes = {
      'actor.message.type': type,
      'actor.threshold.value': value / scale,
      'actor.threshold.limit': limit / scale,
    };
    this.#raise(event, actor, within, attributes, () => [
      { actor_message_type: type, value: value / scale, limit: limit / scale },
      `${actor.path} ${THRESHOLD_TEXTS[event](value, limit, type)}`,
    ]);
  }

  /** Times are milliseconds. There is no `messageType` for a hook. */
  blocked(actor: Concerned, within: FlowContext, messageType: string | undefined, value: number, limit: number): void {
    const type = messageType && shortened(messageType);
    const fields = { value: value / 1000, limit: limit / 1000 };
    const attributes = {
      'actor.message.type': type,
      'actor.threshold.value': fields.value,
      'actor.threshold.limit': fields.limit,
    };
    this.#raise('event-loop-blocked', actor, within, attributes, () => [
      { actor_message_type: type, ...fields },
      `${actor.path} blocked the event loop for ${Math.round(value)} ms${type === undefined ? '' : ` on ${type}`}`,
    ]);
    if (actor.set === undefined) registry.process.countBlock(value);
    else actor.set.countBlock(value, within.sampled ? within.span : undefined);
  }

  /** `searched` says that the code after each `await` was being timed. */
  blockedByNoActor(value: number, limit: number, searched: boolean): void {
    const event = 'event-loop-blocked';
    const whose = searched ? "no actor's handler" : 'code that is not known yet, and is looked for if this recurs';
    registry.process.countBlock(value);
    this.reports.write({
      event,
      level: 'warn',
      key: `${event} ${searched}`,
      path: '',
      within: EMPTY,
      line: () => [
        { event, value: value / 1000, limit: limit / 1000 },
        `the event loop was blocked for ${Math.round(value)} ms by ${whose}`,
      ],
    });
  }

  /** Times are milliseconds. */
  slowRecovery(actor: Concerned, within: FlowContext, events: number, value: number, limit: number): void {
    const fields = { value: value / 1000, limit: limit / 1000 };
    const attributes = { 'actor.threshold.value': fields.value, 'actor.threshold.limit': fields.limit };
    this.#raise('slow-recovery', actor, within, attributes, () => [
      { ...fields, events },
      `${actor.path} took ${Math.round(value)} ms to recover with ${events} events, past the threshold of ${limit} ms`,
    ]);
  }

  /** The error itself is logged as the actor's failure. */
  recoveryFailed(actor: Concerned, within: FlowContext, sequence: number, error: unknown): void {
    const type = errorType(error);
    if (within.recorded) within.keep({ reason: 'failure', source: `${actor.className} recovery ${type}`, error });
    this.#raise('recovery-failed', actor, within, {}, () => [
      { error_type: type, sequence },
      `${actor.path} could not recover beyond event ${sequence}: ${type}`,
    ]);
  }

  askCycle(actors: Concerned[], within: FlowContext): void {
    const cycle = actors.map(({ path }) => path);
    this.#raise('ask-cycle', actors[0]!, within, { 'actor.ask.cycle': cycle }, () => [
      { cycle },
      `actors wait for each other in a circle of asks: ${[...cycle, cycle[0]].join(' -> ')}`,
    ]);
  }

  /** There is no `messageType` for a message that is no longer at hand. */
  deadLetter(
    fullReason: string,
    path: string,
    className: string,
    messageType: string | undefined,
    within: FlowContext,
  ): void {
    const reason = shortened(fullReason);
    const type = messageType && shortened(messageType);
    addEvent(within.span, 'actor.dead-letter', {
      'actor.path': path,
      'actor.message.type': type,
      'actor.dead_letter.reason': reason,
    });
    if (within.recorded) within.keep({ reason: 'dead-letter', source: `${reason} ${className}`, detail: type });
    this.reports.write({
      event: 'dead-letter',
      level: 'warn',
      key: `${reason} ${className}`,
      path,
      within,
      line: () => [
        { event: 'dead-letter', reason, actor_message_type: type },
        `${type ?? 'a message'} was not delivered to ${path}: ${reason}`,
      ],
    });
  }

  /** Returns whether a person can see the failure. There is no `message` for a failure outside a handler. */
  failure(
    { path, className }: Concerned,
    error: unknown,
    directive: Directive | undefined,
    message: FailedMessage | undefined,
    within: FlowContext,
  ): boolean {
    within.keep({ reason: 'failure', source: className, secondary: true });
    return this.reports.write({
      event: 'failure',
      directive,
      level: 'error',
      key: `${directive} ${className}`,
      path,
      within,
      line: () => [
        {
          event: 'failure',
          directive,
          actor_message_type: message && shortened(message.type),
          actor_sender_path: message?.senderPath,
          err: error,
        },
        `${path} failed${directive === undefined ? '' : `: ${directive}`}`,
      ],
    });
  }

  #raise(
    event: CountedEvent,
    actor: Concerned,
    within: FlowContext,
    attributes: Attributes,
    line: () => [object, string],
  ): void {
    const { path, className } = actor;
    actor.set?.countEvent(event);
    addEvent(within.span, `actor.${event}`, { 'actor.path': path, ...attributes });
    if (within.recorded) within.keep({ reason: 'threshold', source: `${event} ${className}` });
    const withEvent = (): [object, string] => {
      const [fields, message] = line();
      return [{ event, ...fields }, message];
    };
    this.reports.write({ event, level: 'warn', key: `${event} ${className}`, path, within, line: withEvent });
  }
}
