/** On a worker, the logger that stands for the main thread's. */
import pino from 'pino';
import { printError } from '../../diagnostics/faults.js';
import { heldBack, Throttle } from '../../diagnostics/throttle.js';
import { performance } from '../../probe/real-time.js';
import { LEVEL_KEY, type LoggerConfig } from '../../telemetry/instrument/threads/protocol.js';
import type { AnyLogger } from '../../telemetry/logging/pino-internals.js';
import { registry } from '../../telemetry/metrics/registry.js';
import type { Outbox } from './outbox.js';

/** The main thread's logger may have a serializer for an error under any key, and JSON would leave nothing of that. */
function withErrorsSerialized(fields: Record<string, unknown>): Record<string, unknown> {
  const errors = Object.keys(fields).filter((key) => key !== 'err' && fields[key] instanceof Error);
  if (errors.length === 0) return fields;
  return {
    ...fields,
    ...Object.fromEntries(errors.map((key) => [key, pino.stdSerializers.err(fields[key] as Error)])),
  };
}

export function forwardingLogger({ levels, level, passes, scrubs }: LoggerConfig, outbox: Outbox): AnyLogger {
  const passing = new Set(passes);
  const throttle = new Throttle(() => performance.now(), 1);
  const streamWrite = (json: string): string => {
    if (outbox.full) {
      registry.process.linesDropped.of('logger').value++;
      // A warning would go the same way.
      const held = throttle.pass('full');
      if (held !== undefined)
        printError(
          `actorscope: a worker thread drops log lines, as the main thread does not take them${heldBack(held)}`,
          undefined,
        );
    } else {
      outbox.add({ kind: 'line', json });
      // A line matters most when the handler that has written it never ends.
      outbox.flush();
    }
    // A span gets its text from what this returns.
    return scrubs ? '{}' : json;
  };
  return pino(
    {
      customLevels: levels,
      useOnlyCustomLevels: true,
      levelComparison: (own: number, threshold: number) => passing.has(`${own} ${threshold}`),
      level,
      base: null,
      timestamp: false,
      formatters: { level: (label) => ({ [LEVEL_KEY]: label }), log: withErrorsSerialized },
      hooks: { streamWrite },
    },
    { write() {} },
  ) as unknown as AnyLogger;
}
