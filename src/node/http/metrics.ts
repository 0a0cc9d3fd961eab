/**
 * Hot path. OpenTelemetry's instrumentations measure each request. Their values go into our own series and not the SDK's,
 * which has no limit on hosts and routes, and takes longer over a value than we take over a message.
 */
import {
  createNoopMeter,
  type Attributes,
  type Histogram,
  type Meter,
  type MeterProvider,
  type Span,
} from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import { OTHER } from '../../settings/selection/actor-plan.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { TaggedSeries } from '../../telemetry/metrics/custom/tagged.js';
import type { Definition } from '../../telemetry/metrics/family.js';
import { labelValue } from '../../telemetry/metrics/label.js';
import { registry } from '../../telemetry/metrics/registry.js';

/** How many values each of these attributes may have. Further ones count as `_other`. */
const LIMITS: Record<string, number> = {
  'http.route': 500,
  'server.address': 100,
  'server.port': 100,
  'error.type': 50,
};
const MAX_CACHED = 5000;

/** What our own hook knows about the request that the instrumentation is about to measure. */
export interface Served {
  readonly span: Span;
  readonly route: string | undefined;
  /** Whether the connection closed before the answer had begun. The instrumentation takes that for a 200. */
  readonly unanswered: boolean;
}

/** The series by the values of their attributes, with one level for each attribute. Joining the values takes longer. */
class Branch extends Map<unknown, Branch> {
  series: TaggedSeries | undefined;
}

class Durations implements Histogram {
  readonly #names: string[];
  readonly #values = new Map<string, Set<string>>();
  #tree = new Branch();
  #cached = 0;
  #store = registry.process;

  constructor(private readonly definition: Definition) {
    this.#names = Object.values(definition.otel!.attributes);
  }

  record(seconds: number, attributes: Attributes = {}, _?: unknown, span?: Span): void {
    try {
      if (!registry.process.enabled) return;
      if (this.#store !== registry.process || this.#cached === MAX_CACHED)
        [this.#tree, this.#cached] = [new Branch(), 0];
      this.#store = registry.process;
      let branch = this.#tree;
      for (const name of this.#names) {
        const value = attributes[name];
        const key = typeof value === 'object' ? String(value) : value;
        branch = branch.get(key) ?? branch.set(key, new Branch()).get(key)!;
      }
      (branch.series ??= this.#newSeries(attributes)).record(seconds, span);
    } catch (error) {
      fault('metrics', 'an HTTP request could not be counted', error);
    }
  }

  #newSeries(attributes: Attributes): TaggedSeries {
    const labels: Record<string, string> = {};
    for (const [label, name] of Object.entries(this.definition.otel!.attributes))
      if (attributes[name] !== undefined) labels[label] = this.#admitted(name, labelValue(String(attributes[name])));
    // A port says nothing without its host, and is a number wherever it is there.
    if (labels.server_address === OTHER || labels.server_port === OTHER) delete labels.server_port;
    this.#cached++;
    return this.#store.tagged.series(this.definition, undefined, labels);
  }

  #admitted(name: string, value: string): string {
    const known = this.#values.get(name) ?? new Set();
    this.#values.set(name, known);
    if (known.size < (LIMITS[name] ?? Infinity)) known.add(value);
    if (known.has(value)) return value;
    this.#store.refuse('max-series', `further values of ${name} count as ${OTHER}`, `the limit of ${LIMITS[name]}`);
    return OTHER;
  }
}

export class HttpMetrics implements MeterProvider {
  /** Set just before the instrumentation records a request that it has served. */
  served: Served | undefined;
  /** Set just before it records a call that was answered by a switch of protocols: that answer's status. */
  upgraded: number | undefined;
  readonly #server = new Durations(BUILT_IN.httpServer);
  readonly #client = new Durations(BUILT_IN.httpClient);

  constructor(private readonly wanted: Record<'server' | 'client', boolean>) {}

  getMeter(): Meter {
    const none = createNoopMeter();
    const createHistogram = (name: string): Histogram => {
      if (name === BUILT_IN.httpClient.otel.name && this.wanted.client)
        return { record: (seconds, attributes) => this.#recordCall(seconds, attributes) };
      if (name === BUILT_IN.httpServer.otel.name)
        return { record: (seconds, attributes) => this.#recordServed(seconds, attributes) };
      return none.createHistogram(name);
    };
    return Object.assign(Object.create(none) as Meter, { createHistogram });
  }

  /** The instrumentation of `fetch` gives a timeout the number of its `DOMException`, and an abort no error at all. */
  #recordCall(seconds: number, attributes: Attributes = {}): void {
    if (String(attributes['error.type']) === '23') attributes['error.type'] = 'TimeoutError';
    attributes['http.response.status_code'] ??= this.upgraded;
    this.upgraded = undefined;
    if (attributes['http.response.status_code'] === undefined) attributes['error.type'] ??= 'aborted';
    this.#client.record(seconds, attributes);
  }

  #recordServed(seconds: number, attributes: Attributes = {}): void {
    const { span, route, unanswered } = this.served ?? {};
    this.served = undefined;
    attributes['http.route'] ??= route;
    if (unanswered === true)
      Object.assign(attributes, { 'http.response.status_code': undefined, 'error.type': 'aborted' });
    if (this.wanted.server) this.#server.record(seconds, attributes, undefined, span);
  }
}
