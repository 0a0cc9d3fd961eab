/** Our runtime: bare, and under `instrument()`. */
import { trace } from '@opentelemetry/api';
import { instrument, type InstrumentOptions } from 'actorscope';
import { startTelemetry, type Telemetry, type TelemetryOptions } from 'actorscope/node';
import { Actor, ActorSystem, type ActorRef } from 'actorscope/runtime';
import { expectCount, scrape, totalIn, type Contender, type Handler, type Message } from './contender.js';

let started: Promise<Telemetry> | undefined;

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

/** The default budget of ten traces a second is for a process that runs all the time, so it is scaled to its share. */
export function telemetry(options: TelemetryOptions = {}): Promise<Telemetry> {
  const { BENCH_COLLECTOR: endpoint, BENCH_SHARE_OF_TIME: share = '1' } = process.env;
  const sampler = { tracesPerSecond: 10 * Number(share) };
  return (started = startTelemetry({
    configFile: false,
    prometheus: { port: 0 },
    otlp: { endpoint },
    sampler,
    ...options,
  }));
}

/** Ends the process when its parent lets go of it, after its last spans have been sent. */
export function exitWithParent(): void {
  process.on(
    'disconnect',
    () =>
      void Promise.resolve(started)
        .then((it) => it?.flush())
        .finally(() => process.exit()),
  );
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
      const measured = settings.metrics?.enabled === false ? 0 : messages;
      for (const name of [
        'messages_processed_total',
        'processing_duration_seconds_count',
        'mailbox_duration_seconds_count',
      ]) {
        expectCount(`actor_${name}`, totalIn(text, `actor_${name}`), measured);
      }
      expectCount('Failed exports', totalIn(text, 'actorscope_exports_failed_total'), 0);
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
