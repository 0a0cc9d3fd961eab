/**
 * Taps for Web streams. Their public API does not show when they work, so the taps wrap the write and transform
 * algorithms that Node keeps in the controllers' private state. If an algorithm is not found there, the call of the
 * writer's `write` is timed instead.
 */
import type { ElementInfo, OperatorConnection } from '../operator-connection.js';
import { NO_INPUT, type Operator } from '../operator.js';
import { Queue } from '../queue.js';
import { intercept } from './intercept.js';
import { inStage, tapBuffer } from './iteration-taps.js';

type Algorithm = (chunk: unknown, controller?: unknown) => Promise<unknown>;

function stateOf(holder: object | undefined): { controller?: object } | undefined {
  const key = holder && Object.getOwnPropertySymbols(holder).find(({ description }) => description === 'kState');
  return key && (Reflect.get(holder, key) as object);
}

/** Times the stream's work on each chunk. Returns the stream's controller if its algorithm could be wrapped. */
function tapWork(
  operator: Operator,
  inlet: OperatorConnection,
  stream: WritableStream | TransformStream,
): object | undefined {
  const { run } = operator;
  const writable = stream instanceof WritableStream ? stream : stream.writable;
  const [controller, key] =
    stream instanceof TransformStream
      ? [stateOf(stream)?.controller, 'transformAlgorithm']
      : [stateOf(writable)?.controller, 'writeAlgorithm'];
  const state = stateOf(controller);
  const reachable = state !== undefined && typeof Reflect.get(state, key) === 'function';
  const infos = new Queue<ElementInfo>();
  operator.idle(NO_INPUT, operator.now());
  operator.ready(operator.now());

  const timed =
    (write: Algorithm): Algorithm =>
    (chunk, given) => {
      const now = operator.now();
      operator.resume(NO_INPUT, now);
      operator.take(inlet, [infos.shift() ?? operator.fallbackInfo(now)], now);
      const done = (): void => {
        const end = operator.now();
        operator.idle(NO_INPUT, end);
        operator.finish(end);
        operator.ready(end);
      };
      const written = inStage(operator, () => write(chunk, given));
      Promise.resolve(written).then(done, (error: unknown) => operator.fail(error));
      return written;
    };

  if (reachable) intercept(run, state, key, timed);
  intercept<() => object>(run, writable, 'getWriter', (getWriter) => () => {
    const writer = getWriter();
    if (!reachable) intercept(run, writer, 'write', timed);
    intercept<Algorithm>(run, writer, 'write', (write) => (chunk) => {
      infos.push(inlet.claim(chunk) ?? operator.fallbackInfo(operator.now()));
      return write(chunk);
    });
    return writer;
  });
  return reachable ? controller : undefined;
}

export function tapWebStream(
  operator: Operator,
  stream: WritableStream | TransformStream,
  inlet: OperatorConnection,
): void {
  const controller = tapWork(operator, inlet, stream);
  if (stream instanceof WritableStream || operator.position === 'sink') return;
  const infos = new Queue<ElementInfo>();
  if (controller !== undefined) {
    intercept<(chunk: unknown) => void>(operator.run, controller, 'enqueue', (enqueue) => (chunk) => {
      infos.push(operator.give(operator.now()));
      enqueue(chunk);
    });
  }
  tapBuffer(operator, stream.readable, () => infos.shift() ?? operator.give(operator.now()));
}
