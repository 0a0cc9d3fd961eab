import { pipeline } from 'node:stream/promises';
import { ensureContextManager } from '../../telemetry/context/active.js';
import { FEATURES, PipelineRun } from './pipeline-run.js';
import type { NamedStage, Source, Stage } from './stages.js';
import { wire } from './wiring.js';

/** The switches from `flows` to `traceable` are off, unless they are set here or under `streams` in the settings. */
export interface InstrumentedPipelineOptions {
  /** The `stream` label. Runs with the same name share their series. */
  name: string;
  /** `signal` and `end` are passed to Node's `pipeline`. */
  signal?: AbortSignal | undefined;
  end?: boolean | undefined;
  /** Records each element's time from source to sink, the part in which operators worked on it, and their ratio. */
  flows?: boolean | undefined;
  /** Requests for elements, and the time to handle them. */
  demand?: boolean | undefined;
  /** Time spent waiting for elements; with `demand`, also for demand. */
  latency?: boolean | undefined;
  /** The operators' metrics again, for each pair of neighbours. */
  connections?: boolean | undefined;
  /** The buffers between stages. */
  boundaries?: boolean | undefined;
  /** A span for each element and operator. An element's context goes with it. */
  traceable?: boolean | undefined;
}

function check(options: InstrumentedPipelineOptions): void {
  if (typeof options?.name !== 'string' || options.name === '') {
    throw new TypeError(
      "instrumentedPipeline() takes options with a name first, as in instrumentedPipeline({ name: 'import' }, source, sink).",
    );
  }
  for (const [key, value] of Object.entries(options)) {
    if (['name', 'signal', 'end'].includes(key)) continue;
    if (!(FEATURES as readonly string[]).includes(key))
      throw new TypeError(`instrumentedPipeline() has no option "${key}". Its switches are ${FEATURES.join(', ')}.`);
    if (value !== undefined && typeof value !== 'boolean') throw new TypeError(`The option ${key} is true or false.`);
  }
}

/**
 * Node's `pipeline` of `node:stream/promises`, with metrics and spans. If the last stage is a function, resolves with
 * its result.
 */
export async function instrumentedPipeline<Result = void>(
  options: InstrumentedPipelineOptions,
  source: Source | NamedStage<Source>,
  ...stages: [Stage | NamedStage<Stage>, ...(Stage | NamedStage<Stage>)[]]
): Promise<Result> {
  check(options);
  const { name, signal, end } = options;
  const run = new PipelineRun(name, options);
  if (run.features.traceable) ensureContextManager();
  try {
    const result = (await Reflect.apply(pipeline, undefined, [
      ...wire(run, source, stages),
      { signal, end },
    ])) as Result;
    run.end(false, undefined, false);
    return result;
  } catch (error) {
    run.end(true, error, signal?.aborted === true);
    throw error;
  }
}
