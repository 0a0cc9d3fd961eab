/** Our bare runtime, with telemetry written by hand. */
import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import {
  context,
  metrics,
  ROOT_CONTEXT,
  SpanKind,
  trace,
  type Attributes,
  type Context,
  type Span,
} from '@opentelemetry/api';
import type { ActorRef } from 'actorscope/runtime';
import { expectCount, scrape, totalIn, type Contender, type Handler, type Message } from './contender.js';
import { bare, countSpans, telemetry } from './ours.js';

interface Envelope extends Message {
  readonly message: Message;
  readonly context: Context;
  readonly sentAt: number;
}

const LABELS = { system: 'bench', group: '/user/Player', class: 'Player', dispatcher: 'default' };
/** Tail sampling would record these spans too, which an application's own SDK does not. */
const PLAIN_SDK = { tailSampling: { enabled: false } };

type Library = 'opentelemetry' | 'prom-client';

interface Instruments {
  waited(seconds: number): void;
  handled(seconds: number): void;
  scrape(): Promise<string>;
}

function openTelemetry(metricsUrl: string | undefined): Instruments {
  const meter = metrics.getMeter('by-hand');
  const processed = meter.createCounter('processed');
  const [processing, waiting] = [meter.createHistogram('processing'), meter.createHistogram('waiting')];
  return {
    waited: (seconds) => waiting.record(seconds, LABELS),
    handled: (seconds) => (processing.record(seconds, LABELS), processed.add(1, LABELS)),
    scrape: () => scrape(metricsUrl),
  };
}

/** With its labels bound once, which is its fastest way. */
async function promClient(): Promise<Instruments> {
  // On demand, because the checkout of an earlier release may not have it.
  const { Counter, Histogram, register } = await import('prom-client');
  const named = (name: string): { name: string; help: string; labelNames: string[] } => ({
    name,
    help: name,
    labelNames: Object.keys(LABELS),
  });
  const processed = new Counter(named('processed_total')).labels(LABELS);
  const [processing, waiting] = ['processing', 'waiting'].map((name) => new Histogram(named(name)).labels(LABELS));
  return {
    waited: (seconds) => waiting!.observe(seconds),
    handled: (seconds) => (processing!.observe(seconds), processed.inc()),
    scrape: () => register.metrics(),
  };
}

/** What a careful user would write: context with the message, a span, two histograms and a counter. */
export async function byHand(library: Library): Promise<{
  wrap: (message: Message) => Message;
  observed: (handler: Handler) => Handler;
  verify: Contender['verify'];
}> {
  const { metricsUrl } = await telemetry(PLAIN_SDK);
  const tracer = trace.getTracer('by-hand');
  const instruments = library === 'opentelemetry' ? openTelemetry(metricsUrl) : await promClient();
  const wrap = (message: Message): Envelope => ({
    type: 'Envelope',
    message,
    context: context.active(),
    sentAt: performance.now(),
  });

  function finish(span: Span, began: number): void {
    instruments.handled((performance.now() - began) / 1000);
    span.end();
  }

  function observed(handler: Handler): Handler {
    const receive: Handler = (received, replyTo) => {
      const { message, context: parent, sentAt } = received as Envelope;
      const began = performance.now();
      instruments.waited((began - sentAt) / 1000);
      return tracer.startActiveSpan('receive', { kind: SpanKind.CONSUMER, attributes: LABELS }, parent, (span) => {
        const pending = handler(message, replyTo);
        return pending === undefined ? finish(span, began) : pending.finally(() => finish(span, began));
      });
    };
    return receive;
  }

  return {
    wrap,
    observed,
    async verify(messages) {
      const text = await instruments.scrape();
      for (const name of ['processed_total', 'processing_count', 'waiting_count'])
        expectCount(name, totalIn(text, name), messages);
    },
  };
}

export async function byHandContender(library: Library): Promise<Contender<ActorRef<Message>>> {
  const [plain, { wrap, observed, verify }] = [bare(), await byHand(library)];
  return {
    ...plain,
    spawn: (handler) => plain.spawn(observed(handler)),
    tell: (ref, message) => ref.tell(wrap(message)),
    ask: (ref, message) => ref.ask(wrap(message)),
    verify,
  };
}

/** Only the SDK's `startActiveSpan`, sampled, with the attributes that our receive span has. */
export async function sdkSpans(): Promise<Contender<ActorRef<Message>>> {
  await telemetry({ ...PLAIN_SDK, sampler: { type: 'always' } });
  const [plain, tracer] = [bare(), trace.getTracer('by-hand')];
  const parent = trace.setSpan(ROOT_CONTEXT, tracer.startSpan('parent'));
  const spans = countSpans('by-hand');
  const attributes: Attributes = {
    'actor.system': 'bench',
    'actor.path': '/user/$1',
    'actor.class': 'Player',
    'actor.group': '/user/Player',
    'actor.message.type': 'Ball',
    'actor.sender.path': '/user/$2',
    'actor.mailbox.duration': 0.001,
  };
  const traced =
    (handler: Handler): Handler =>
    (message, replyTo) =>
      tracer.startActiveSpan('actor.receive: Player.Ball', { kind: SpanKind.CONSUMER, attributes }, parent, (span) => {
        void handler(message, replyTo);
        span.end();
      });
  return {
    ...plain,
    spawn: (handler) => plain.spawn(traced(handler)),
    verify: (messages) => expectCount('Spans', spans.count, messages),
  };
}

/** The least that any such telemetry does: two readings of the clock, and the cheapest switch of the async context. */
export function floor(): Contender<ActorRef<Message>> {
  const plain = bare();
  const scope = new AsyncResource('floor');
  const times = new Float64Array(2);
  return {
    ...plain,
    spawn: (handler) =>
      plain.spawn((message, replyTo) => {
        const result = scope.runInAsyncScope(handler, undefined, message, replyTo);
        times[1] = performance.now();
        return result;
      }),
    tell: (ref, message) => ((times[0] = performance.now()), ref.tell(message)),
    verify: () => expectCount('Whether the clock was read', Math.sign(times[0]! * times[1]!), 1),
  };
}
