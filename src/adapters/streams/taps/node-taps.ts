/**
 * Taps for Node streams. A stream's buffers hold only the chunks, so beside each buffer a queue holds the chunks'
 * `ElementInfo` in the same order.
 */
import type { Readable, Writable } from 'node:stream';
import { current } from '../../../telemetry/context/active.js';
import type { ElementInfo, OperatorConnection } from '../operator-connection.js';
import { NO_DEMAND, NO_INPUT, RUNNING_DOWNSTREAM, type Operator } from '../operator.js';
import { Queue } from '../queue.js';
import { baseOf, isStandardReadable, isStandardWritable } from '../stage-kinds.js';
import { intercept } from './intercept.js';
import { inStage, inStageWith } from './iteration-taps.js';

type Callback = (error?: unknown, data?: unknown) => void;
type Write = (chunk: unknown, encoding: unknown, callback: Callback) => unknown;

export function tapErrors(operator: Operator, stream: Readable | Writable): void {
  intercept<(error?: unknown, callback?: unknown) => unknown>(
    operator.run,
    stream,
    'destroy',
    (destroy) => (error, callback) => {
      // An AbortError means that the stage which reads this stream gave up, so it is not this operator's failure.
      if (error !== undefined && error !== null && (error as Error).name !== 'AbortError') operator.fail(error);
      return destroy(error, callback);
    },
  );
}

/** Reads the private state, because older copies of Node's streams have no public getters for these fields. */
function bufferOf(stream: Readable): { readonly objectMode: boolean; readonly length: number } {
  return Reflect.get(stream, '_readableState') as ReturnType<typeof bufferOf>;
}

/** Taps a stream's readable side. `onDemand` says that the stream works when it is read, not when it is written to. */
export function tapReadable(operator: Operator, stream: Readable, onDemand: boolean): void {
  const { run, position } = operator;
  const infos = new Queue<ElementInfo>();
  const buffer = bufferOf(stream);
  const { objectMode } = buffer;
  const writable = isStandardWritable(stream);
  const buffered = objectMode ? buffer.length : Math.sign(buffer.length);
  for (let n = 0; n < buffered; n++) infos.push(operator.give(operator.now()));
  if (onDemand) operator.idle(NO_DEMAND, operator.now());

  intercept<(size: number) => unknown>(run, stream, '_read', (read) => (size) => {
    const now = onDemand ? operator.now() : operator.nowIfWanted();
    operator.demanded(now);
    if (onDemand) operator.resume(NO_DEMAND, now);
    // A transform's `_read` only lets the next write begin, which is not work on the demand.
    else operator.demandHandled(now);
    return inStageWith(operator, read, size, position === 'source' ? run.context : operator.context);
  });

  intercept<(chunk: unknown, encoding?: unknown) => boolean>(run, stream, 'push', (push) => (chunk, encoding) => {
    const now = operator.now();
    operator.demandHandled(now);
    if (chunk === null || (!objectMode && !(chunk as string | undefined)?.length)) return push(chunk, encoding);
    // A chunk that other code pushes into a source, such as an actor, starts in the context of that code.
    const origin = position === 'source' && run.features.traceable && !writable ? current().forReceiver : undefined;
    infos.push(operator.give(now, origin?.flow === undefined ? undefined : origin));
    if (onDemand) operator.passOn(now);
    operator.idle(onDemand ? RUNNING_DOWNSTREAM | NO_DEMAND : RUNNING_DOWNSTREAM, now);
    let hasRoom = false;
    try {
      return (hasRoom = push(chunk, encoding));
    } finally {
      const after = operator.now();
      operator.resume(RUNNING_DOWNSTREAM, after);
      if (onDemand && hasRoom) operator.resume(NO_DEMAND, after);
    }
  });

  intercept<(type: unknown, ...rest: unknown[]) => unknown>(run, stream, 'emit', (emit) => (type, ...rest) => {
    if (type === 'data') {
      // One read may take all buffered bytes. The combined chunk then gets the newest info.
      const info = !objectMode && buffer.length === 0 ? infos.drain() : infos.shift();
      operator.outlet?.offer(rest[0], info ?? operator.fallbackInfo(operator.now()));
    }
    return emit(type, ...rest);
  });
}

/** Taps a stream's writable side. `infoOf` returns undefined for a chunk that the pipeline did not write. */
function tapWritable(
  operator: Operator,
  stream: Writable,
  inlet: OperatorConnection | undefined,
  infoOf: (chunk: unknown) => ElementInfo | undefined,
): void {
  const { run } = operator;
  const infos = new Queue<ElementInfo | undefined>();
  const hasWriteBuffer = isStandardWritable(stream);
  const transforms = hasWriteBuffer && stream._write === baseOf(stream, 'Transform')?._write;
  const hasInlet = inlet !== undefined;
  if (hasInlet) operator.idle(NO_INPUT, operator.now());
  operator.ready(operator.now());

  function work(
    taken: (ElementInfo | undefined)[],
    callback: Callback,
    write: (callback: Callback) => unknown,
  ): unknown {
    const fromPipeline = (
      taken.includes(undefined) ? taken.filter((info) => info !== undefined) : taken
    ) as ElementInfo[];
    if (fromPipeline.length === 0) return write(callback);
    const now = operator.now();
    if (hasInlet) operator.resume(NO_INPUT, now);
    operator.take(inlet, fromPipeline, now);
    const done: Callback = (error, data) => {
      const end = operator.now();
      if (error !== undefined && error !== null) operator.fail(error);
      if (hasInlet) operator.idle(NO_INPUT, end);
      operator.finish(end);
      if (!transforms) operator.ready(end);
      callback(error, data);
    };
    try {
      return inStageWith(operator, write, done);
    } catch (error) {
      operator.fail(error);
      throw error;
    }
  }

  // Some streams, such as an HTTP response, have no `_write`. For them, only the call of `write` can be timed.
  const waiting = hasWriteBuffer ? (stream as Writable & { writableBuffer?: unknown[] }).writableBuffer : undefined;
  for (let n = waiting?.length ?? 0; n > 0; n--) infos.push(undefined);
  intercept<(chunk: unknown, ...rest: unknown[]) => unknown>(run, stream, 'write', (write) => (chunk, ...rest) => {
    const info = infoOf(chunk);
    if (hasWriteBuffer) return (infos.push(info), write(chunk, ...rest));
    return work(
      [info],
      () => {},
      (done) => {
        const hasRoom = write(chunk, ...rest);
        done();
        return hasRoom;
      },
    );
  });
  if (!hasWriteBuffer) return;

  // The inherited `_write` only calls `_writev`, which is tapped below, so `_write` is tapped only if overridden.
  if (transforms || stream._write !== baseOf(stream, 'Duplex', 'Writable')?._write) {
    intercept<Write>(
      run,
      stream,
      transforms ? '_transform' : '_write',
      (write) => (chunk, encoding, callback) => work([infos.shift()], callback, (done) => write(chunk, encoding, done)),
    );
  }
  intercept<(chunks: unknown[], callback: Callback) => unknown>(
    run,
    stream,
    '_writev',
    (write) => (chunks, callback) =>
      work(
        chunks.map(() => infos.shift()),
        callback,
        (done) => write(chunks, done),
      ),
  );
  if (!transforms) return;
  // A transform delays the callback of `_write` until its output is read. Its wait for input begins only after that.
  intercept<Write>(
    run,
    stream,
    '_write',
    (write) => (chunk, encoding, callback) =>
      write(chunk, encoding, (error) => (operator.ready(operator.nowIfWanted()), callback(error))),
  );
  intercept<(callback: Callback) => unknown>(
    run,
    stream,
    '_flush',
    (flush) => (callback) => inStage(operator, () => flush(callback)),
  );
}

export function tapNodeStream(
  operator: Operator,
  stream: Readable | Writable,
  inlet: OperatorConnection | undefined,
): void {
  tapErrors(operator, stream);
  if (inlet !== undefined) {
    tapWritable(operator, stream as Writable, inlet, (chunk) => inlet.claim(chunk));
  } else if (baseOf(stream, 'Transform') !== undefined && operator.run.features.traceable) {
    const infoFromWriter = (): ElementInfo => {
      const context = current().forReceiver;
      return {
        ...operator.fallbackInfo(operator.now()),
        context: context.flow === undefined ? operator.run.context : context,
      };
    };
    tapWritable(operator, stream as Writable, undefined, infoFromWriter);
  }
  if (operator.position === 'sink') return;
  if (isStandardReadable(stream)) tapReadable(operator, stream, inlet === undefined);
  else operator.opaque = true;
}
