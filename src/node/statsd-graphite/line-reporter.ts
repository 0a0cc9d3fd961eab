import { warn } from '../../diagnostics/faults.js';
import { unfakedClock } from '../../probe/clock.js';
import type { KeyFormatter } from '../../settings/schema/process-schema.js';
import type { Settings } from '../../settings/schema/schema.js';
import { Ticker, type MetricsSnapshot } from '../../telemetry/instrument/subscribe.js';
import { registry } from '../../telemetry/metrics/registry.js';
import { exportFailed, type Exporter } from '../exporter.js';
import { withoutTracing } from '../without-tracing.js';
import { samplesOf } from './keys.js';
import type { LineConnection, LineProtocol } from './line-protocols.js';
import { Pace } from './pace.js';

/** Reports each tick to StatsD or Graphite. Lines that cannot be sent wait for the next tick, which reconnects. */
export class LineReporter implements Exporter {
  readonly #ticker: Ticker;
  readonly #pace: Pace;
  /** The unsent lines, newest first, so that the oldest can be popped from the end. */
  #lines: string[] = [];
  #connection: LineConnection | undefined;
  #draining: Promise<void> | undefined;
  #closed = false;

  constructor(
    private readonly protocol: LineProtocol,
    private readonly settings: Settings['graphite'] & { readonly packetsPerSecond?: number },
    private readonly formatter: KeyFormatter,
  ) {
    this.#pace = new Pace(settings.packetsPerSecond ?? Infinity);
    // Unchanged series are reported too, so that a quiet series reads as 0 and not as a gap.
    this.#ticker = new Ticker(
      { interval: settings.interval, ...settings.metrics, clock: unfakedClock },
      true,
      (snapshot) => this.#report(snapshot),
    );
  }

  async flush(): Promise<void> {
    this.#ticker.tick();
    await this.#draining;
  }

  close(): void {
    this.#closed = true;
    this.#ticker.cancel();
    this.#disconnect();
    this.#setBuffer(this.#lines);
  }

  #report({ metrics, to }: MetricsSnapshot): void {
    const [samples, lost] = samplesOf(metrics, this.formatter, this.settings.prefix);
    if (lost > 0) registry.process.linesDropped.of(this.protocol.name).value += lost;
    this.#setBuffer(
      samples
        .map((sample) => this.protocol.line(sample, to))
        .reverse()
        .concat(this.#lines),
    );
    this.#draining ??= withoutTracing(() => this.#drain()).finally(() => (this.#draining = undefined));
  }

  #setBuffer(lines: string[]): void {
    this.#lines = lines;
    const room = this.#closed ? 0 : this.settings.maxBufferedLines;
    if (this.#lines.length <= room) return;
    registry.process.linesDropped.of(this.protocol.name).value += this.#lines.length - room;
    this.#lines.length = room;
    warn(
      `${this.protocol.name}: lines are dropped, ${this.#closed ? 'as they were not sent before shutdown' : 'past max-buffered-lines'}`,
    );
  }

  async #drain(): Promise<void> {
    while (this.#lines.length > 0) {
      const chunk = this.#takeChunk();
      const connection = this.#connection ?? this.#connect();
      try {
        await connection.send(chunk.join(''));
      } catch (error) {
        this.#connectionLost(connection, error);
        return this.#setBuffer(this.#lines.concat(chunk.reverse()));
      }
      await this.#pace.next();
    }
  }

  #takeChunk(): string[] {
    const chunk = [this.#lines.pop()!];
    let size = Buffer.byteLength(chunk[0]!);
    while (this.#lines.length > 0 && (size += Buffer.byteLength(this.#lines.at(-1)!)) <= this.protocol.chunkSize)
      chunk.push(this.#lines.pop()!);
    return chunk;
  }

  #connect(): LineConnection {
    const connection = this.protocol.open(this.settings.host, this.settings.port, (error) =>
      this.#connectionLost(connection, error),
    );
    return (this.#connection = connection);
  }

  #connectionLost(connection: LineConnection, error: unknown): void {
    if (connection !== this.#connection) return;
    this.#disconnect();
    if (error !== undefined) exportFailed(this.protocol.name, error);
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }
}
