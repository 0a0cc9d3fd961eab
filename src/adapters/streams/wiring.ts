/** Gives each stage an `Operator`, and the taps that report to it. Node's `pipeline` still runs the stages. */
import { Duplex } from 'node:stream';
import { inputsOf, merged } from './merge.js';
import { OperatorConnection, type ElementInfo } from './operator-connection.js';
import { NO_INPUT, Operator } from './operator.js';
import type { PipelineRun } from './pipeline-run.js';
import {
  canPipe,
  isIterable,
  isNodeStream,
  isStandardReadable,
  isStream,
  isTextOrBytes,
  isWebPair,
} from './stage-kinds.js';
import { named, type NamedStage } from './stages.js';
import { inStage, tapInput, tapOutput } from './taps/iteration-taps.js';
import { tapErrors, tapNodeStream, tapReadable } from './taps/node-taps.js';
import { tapWebStream } from './taps/web-taps.js';

type UntypedStageFunction = (...parameters: unknown[]) => unknown;

interface WiredStage {
  readonly operator: Operator;
  readonly stage: unknown;
  readonly buffered: boolean;
}

function connect(from: WiredStage, to: Operator, buffered: boolean): OperatorConnection {
  return (from.operator.outlet = new OperatorConnection(to.run, from.operator, to.name, buffered || from.buffered));
}

/**
 * Taps a source, or the result of a function stage. An invalid value is returned as it is, for `pipeline` to refuse.
 */
function tapResult(operator: Operator, result: unknown): unknown {
  if (isStandardReadable(result)) {
    tapErrors(operator, result);
    tapReadable(operator, result, true);
  } else if (canPipe(result) || isTextOrBytes(result)) {
    operator.opaque = true;
  } else if (isWebPair(result)) {
    tapOutput(operator, result.readable);
  } else if (isIterable(result)) {
    return tapOutput(operator, result);
  } else if (result instanceof Promise) {
    return result.catch((error: unknown) => {
      operator.fail(error);
      throw error;
    });
  }
  return result;
}

function tapFunction(
  operator: Operator,
  stage: UntypedStageFunction,
  inlet: OperatorConnection | undefined,
): UntypedStageFunction {
  return (...parameters) => {
    const [input] = parameters;
    if (inlet !== undefined && !isTextOrBytes(input))
      parameters[0] = tapInput(operator, inlet, Object(input) as object);
    try {
      return tapResult(
        operator,
        inStage(operator, () => stage(...parameters)),
      );
    } catch (error) {
      operator.fail(error);
      throw error;
    }
  };
}

function wireMerge(run: PipelineRun, name: string, inputs: NamedStage<unknown>[]): WiredStage {
  const sources = inputs.map((input) => wireSource(run, input));
  const operator = new Operator(run, name, 'between');
  const inputStates = sources.map((source) => ({
    inlet: connect(source, operator, false),
    askedAt: NaN,
    info: undefined as ElementInfo | undefined,
  }));
  const stage = ({ signal }: { signal: AbortSignal }): unknown =>
    tapOutput(
      operator,
      merged(
        sources.map((source) => source.stage),
        signal,
        {
          asking: (input) => void (inputStates[input]!.askedAt = operator.now()),
          arrived: (input, element) => void (inputStates[input]!.info = inputStates[input]!.inlet.claim(element)),
          waiting() {
            operator.idle(NO_INPUT, operator.now());
            operator.demandHandled(operator.now());
          },
          taking(input) {
            const { inlet, askedAt, info } = inputStates[input]!;
            const now = operator.now();
            operator.resume(NO_INPUT, now);
            // The wait for this input ended when the element arrived, so the time that it was then queued is not
            // counted.
            operator.take(
              inlet,
              [info ?? operator.fallbackInfo(now)],
              now,
              now - Math.max(0, (info?.givenAt ?? now) - askedAt),
            );
          },
        },
      ),
    );
  return { operator, stage, buffered: false };
}

function wireSource(run: PipelineRun, { name, stage: given }: NamedStage<unknown>): WiredStage {
  const inputs = typeof given === 'function' ? inputsOf.get(given) : undefined;
  if (inputs !== undefined) return wireMerge(run, name, inputs);
  const operator = new Operator(run, name, 'source');
  if (typeof given === 'function')
    return { operator, stage: tapFunction(operator, given as UntypedStageFunction, undefined), buffered: false };
  const stage = isIterable(given) || isStream(given) ? given : Duplex.from(given as Blob);
  if (canPipe(stage)) tapNodeStream(operator, stage, undefined);
  return { operator, stage: canPipe(stage) ? stage : tapResult(operator, stage), buffered: isStream(stage) };
}

export function wire(run: PipelineRun, source: unknown, stages: readonly unknown[]): unknown[] {
  const chain = [wireSource(run, named(source, 'source'))];
  for (const [index, given] of stages.entries()) {
    const last = index === stages.length - 1;
    const { name, stage } = named(given, last ? 'sink' : `stage-${index + 1}`);
    const operator = new Operator(run, name, last ? 'sink' : 'between');
    const inlet = connect(chain.at(-1)!, operator, isStream(stage));
    if (isNodeStream(stage)) tapNodeStream(operator, stage, inlet);
    else if (isWebPair(stage) || stage instanceof WritableStream) tapWebStream(operator, stage, inlet);
    chain.push({
      operator,
      stage: typeof stage === 'function' ? tapFunction(operator, stage as UntypedStageFunction, inlet) : stage,
      buffered: isStream(stage),
    });
  }
  return chain.map(({ stage }) => stage);
}
