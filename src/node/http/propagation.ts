import type { TextMapPropagator } from '@opentelemetry/api';
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import { JaegerPropagator } from '@opentelemetry/propagator-jaeger';
import type { Settings } from '../../settings/schema/schema.js';
import { FlowContext } from '../../telemetry/context/flow-context.js';

/** Baggage is extracted last, so that a trace token in the baggage wins over the default token, the trace id. */
const FORMATS = {
  b3: () => new B3Propagator(),
  'b3-multi': () => new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER }),
  jaeger: () => new JaegerPropagator(),
  tracecontext: () => new W3CTraceContextPropagator(),
  baggage: () => new W3CBaggagePropagator(),
};

/**
 * Builds the propagator for `formats`. An extracted context always belongs to a flow, so a request has the same trace
 * token from its first log line on, whether it is traced or not.
 */
export function propagatorFor(formats: Settings['propagation']): TextMapPropagator {
  const wanted: string[] = formats.flatMap((format) => (format === 'w3c' ? ['tracecontext', 'baggage'] : format));
  const propagators = Object.entries(FORMATS).flatMap(([format, make]) => (wanted.includes(format) ? make() : []));
  const composite = new CompositePropagator({ propagators });
  return {
    inject(context, carrier, setter) {
      FlowContext.of(context).trace?.crossed();
      composite.inject(context, carrier, setter);
    },
    extract: (context, carrier, getter) => FlowContext.of(composite.extract(context, carrier, getter)).inFlow(),
    fields: () => composite.fields(),
  };
}
