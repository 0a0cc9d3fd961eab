/** Taps for what is pulled: iterables, generator stages, and streams that are read with `for await`. */
import { runIn, switchTo } from '../../../telemetry/context/active.js';
import { EMPTY, type FlowContext } from '../../../telemetry/context/flow-context.js';
import type { OperatorConnection, ElementInfo } from '../operator-connection.js';
import { NO_INPUT, NO_DEMAND, type Operator } from '../operator.js';
import type { PipelineRun } from '../pipeline-run.js';
import { isNodeStream } from '../stage-kinds.js';
import { intercept } from './intercept.js';

type Step = IteratorResult<unknown>;
type AnyIterator = Iterator<unknown, unknown, unknown> | AsyncIterator<unknown, unknown, unknown>;
/** Makes one call of `next`, and returns what that gave. */
type Pull = (next: () => Step | Promise<Step>) => Step | Promise<Step>;

const ITERATOR_KEYS: PropertyKey[] = [Symbol.asyncIterator, Symbol.iterator];

function passedThrough(target: object, key: PropertyKey): unknown {
  const value: unknown = Reflect.get(target, key);
  return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value;
}

/** A stage may use its input as more than an iterable, so this is the same object, or stands for it in every way. */
function tapIteration<Iterable extends object>(run: PipelineRun, iterable: Iterable, pull: Pull): Iterable {
  const tapped = (iterator: AnyIterator): AnyIterator => {
    const wrapper = {
      next: (value?: unknown) => pull(() => iterator.next(value)),
      return: iterator.return?.bind(iterator),
      throw: iterator.throw?.bind(iterator),
    };
    for (const key of ITERATOR_KEYS) if (key in iterator) Reflect.set(wrapper, key, () => wrapper);
    return wrapper as AnyIterator;
  };
  if (isNodeStream(iterable) || iterable instanceof ReadableStream) {
    intercept<(...options: never[]) => AnyIterator>(
      run,
      iterable,
      Symbol.asyncIterator,
      (make) =>
        (...options) =>
          tapped(make(...options)),
    );
    return iterable;
  }
  // The proxy's own target is a blank, because a proxy may not differ from a frozen one.
  return new Proxy(Array.isArray(iterable) ? [] : {}, {
    has: (_, key) => key in iterable,
    set: (_, key, value) => Reflect.set(iterable, key, value),
    deleteProperty: (_, key) => Reflect.deleteProperty(iterable, key),
    ownKeys: () => Reflect.ownKeys(iterable),
    getOwnPropertyDescriptor(emptyTarget, key) {
      const own = Reflect.getOwnPropertyDescriptor(iterable, key);
      // Only an array's length is the blank's too.
      return own && { ...own, ...(Object.hasOwn(emptyTarget, key) ? { writable: true } : { configurable: true }) };
    },
    getPrototypeOf: () => Object.getPrototypeOf(iterable) as object | null,
    get(_, key) {
      const value = passedThrough(iterable, key);
      if (typeof value !== 'function') return value;
      if (ITERATOR_KEYS.includes(key)) return () => tapped((value as () => AnyIterator)());
      return key === 'next' ? (given?: unknown) => pull(() => (iterable as AnyIterator).next(given)) : value;
    },
  }) as Iterable;
}

function whenStepped(
  next: () => Step | Promise<Step>,
  stepped: (step: Step) => void,
  failed: (error: unknown) => void,
): Step | Promise<Step> {
  const rethrow = (error: unknown): never => {
    failed(error);
    throw error;
  };
  const seen = (step: Step): Step => {
    if (typeof step === 'object' && step !== null) stepped(step);
    return step;
  };
  let step: Step | Promise<Step>;
  try {
    step = next();
  } catch (error) {
    return rethrow(error);
  }
  return typeof (step as Partial<Promise<Step>> | undefined)?.then === 'function'
    ? Promise.resolve(step).then(seen, rethrow)
    : seen(step as Step);
}

/** Runs a stage's own code in the context of its element. A copy, so that it is undone also after a `switchTo`. */
export function inStage<Result>(
  operator: Operator,
  work: () => Result,
  context: FlowContext = operator.context,
): Result {
  return operator.run.features.traceable ? runIn(context.copy(), work, undefined) : work();
}

/** For a stage that works only while it is pulled. */
export function tapOutput<Iterable extends object>(operator: Operator, iterable: Iterable): Iterable {
  operator.idle(NO_DEMAND, operator.now());
  const stepped = ({ done, value }: Step): void => {
    const now = operator.now();
    operator.idle(NO_DEMAND, now);
    operator.demandHandled(now);
    if (done === true) return operator.finish(now);
    operator.outlet?.offer(value, operator.give(now));
    operator.passOn(now);
  };
  const failed = (error: unknown): void => operator.fail(error);
  return tapIteration(operator.run, iterable, (next) => {
    const now = operator.now();
    operator.demanded(now);
    operator.resume(NO_DEMAND, now);
    return whenStepped(() => inStage(operator, next), stepped, failed);
  });
}

/** For a stream that works by itself, and keeps what it gives in a buffer until that is pulled. */
export function tapBuffer(operator: Operator, stream: ReadableStream, nextInfo: () => ElementInfo): void {
  const stepped = ({ done, value }: Step): void =>
    done === true ? undefined : operator.outlet?.offer(value, nextInfo());
  tapIteration(operator.run, stream, (next) => {
    operator.demanded(operator.now());
    const step = whenStepped(next, stepped, (error) => operator.fail(error));
    operator.demandHandled(operator.now());
    return step;
  });
}

/** For a function's input. It is done with one element when it asks for the next. */
export function tapInput<Iterable extends object>(
  operator: Operator,
  inlet: OperatorConnection,
  iterable: Iterable,
): Iterable {
  return tapIteration(operator.run, iterable, (next) => {
    const askedAt = operator.now();
    operator.idle(NO_INPUT, askedAt);
    operator.demandHandled(askedAt);
    operator.finish(askedAt);
    operator.ready(askedAt);
    // The loop's body goes on in the context that it has when it begins to wait, which is before its element is known.
    const loan = { expired: true, afterwards: operator.run.context };
    const stepped = ({ done, value }: Step): void => {
      const now = operator.now();
      operator.resume(NO_INPUT, now);
      if (done !== true) operator.take(inlet, [inlet.claim(value) ?? operator.fallbackInfo(now)], now);
      loan.afterwards = operator.context;
    };
    const step = whenStepped(next, stepped, () => operator.resume(NO_INPUT, operator.now()));
    if (operator.run.features.traceable) switchTo(EMPTY.inActor(undefined, loan));
    return step;
  });
}
