/** Our bare runtime, with telemetry written on the OpenTelemetry API. */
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

/** What a careful user would write: context with the message, a span, two histograms and a counter. */
export async function byHand(): Promise<{
  wrap: (message: Message) => Message;
  observed: (handler: Handler) => Handler;
  verify: Contender['verify'];
}> {
  const { metricsUrl } = await telemetry();
  const [tracer, meter] = [trace.getTracer('by-hand'), metrics.getMeter('by-hand')];
  const processed = meter.createCounter('processed');
  const [processing, waiting] = [meter.createHistogram('processing'), meter.createHistogram('waiting')];
  const attributes: Attributes = { system: 'bench', group: '/user/Player', class: 'Player', dispatcher: 'default' };
  const wrap = (message: Message): Envelope => ({
    type: 'Envelope',
    message,
    context: context.active(),
    sentAt: performance.now(),
  });

  function finish(span: Span, began: number): void {
    processing.record((performance.now() - began) / 1000, attributes);
    processed.add(1, attributes);
    span.end();
  }

  function observed(handler: Handler): Handler {
    const receive: Handler = (received, replyTo) => {
      const { message, context: parent, sentAt } = received as Envelope;
      const began = performance.now();
      waiting.record((began - sentAt) / 1000, attributes);
      return tracer.startActiveSpan('receive', { kind: SpanKind.CONSUMER, attributes }, parent, (span) => {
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
      const text = await scrape(metricsUrl);
      for (const name of ['processed_total', 'processing_count', 'waiting_count'])
        expectCount(name, totalIn(text, name), messages);
    },
  };
}

export async function handWritten(): Promise<Contender<ActorRef<Message>>> {
  const [plain, { wrap, observed, verify }] = [bare(), await byHand()];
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
  await telemetry({ sampler: { type: 'always' } });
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
