/** Our runtime: bare, and under `instrument()`. */
import { trace } from '@opentelemetry/api';
import { instrument, type InstrumentOptions } from 'actorscope';
import { startTelemetry, type Telemetry, type TelemetryOptions } from 'actorscope/node';
import { Actor, ActorSystem, type ActorRef } from 'actorscope/runtime';
import { expectCount, scrape, totalIn, type Contender, type Handler, type Message } from './contender.js';

export class Player extends Actor<Message> {
  constructor(private readonly handler: Handler) {
    super();
  }

  receive(message: Message, sender: ActorRef): void | Promise<void> {
    return this.handler(message, sender);
  }
}

export function bare(system = new ActorSystem('bench')): Contender<ActorRef<Message>> {
  return {
    spawn: (handler) => system.spawn(() => new Player(handler)),
    tell: (ref, message) => ref.tell(message),
    ask: (ref, message) => ref.ask(message),
    reply: (replyTo, message) => (replyTo as ActorRef).tell(message),
    stop: (ref) => system.stop(ref),
    verify() {},
  };
}

export function telemetry(options: TelemetryOptions = {}): Promise<Telemetry> {
  return startTelemetry({ configFile: false, prometheus: { port: 0 }, ...options });
}

/** Counts the recording spans that the tracer of this name starts. The cost of counting is the same on both sides. */
export function countSpans(tracerName: string): { count: number } {
  const tracer = trace.getTracer(tracerName);
  const startSpan = tracer.startSpan.bind(tracer);
  const spans = { count: 0 };
  tracer.startSpan = (name, options, context) => {
    const span = startSpan(name, options, context);
    if (span.isRecording()) spans.count++;
    return span;
  };
  return spans;
}

export async function instrumented(
  settings: InstrumentOptions,
  options: TelemetryOptions = {},
): Promise<Contender<ActorRef<Message>>> {
  const { metricsUrl } = await telemetry(options);
  const spans = countSpans('actorscope');
  // The deepest workload keeps messages waiting for seconds on purpose.
  const system = instrument(new ActorSystem('bench'), {
    configFile: false,
    thresholds: { mailboxTime: '1h' },
    ...settings,
  });
  return {
    ...bare(system),
    async verify(messages) {
      const text = await scrape(metricsUrl);
      for (const name of [
        'messages_processed_total',
        'processing_duration_seconds_count',
        'mailbox_duration_seconds_count',
      ]) {
        expectCount(`actor_${name}`, totalIn(text, `actor_${name}`), messages);
      }
      expectCount('Faults', totalIn(text, 'actorscope_errors_total'), 0);
      if (options.sampler?.type === 'always')
        expectCount('Spans', spans.count, messages + totalIn(text, 'actor_ask_duration_seconds_count'));
      else
        expectCount(
          'Whether any span was sampled',
          Math.sign(spans.count),
          settings.tracing?.enabled === false ? 0 : 1,
        );
    },
  };
}
