/** Taps for what is pulled: iterables, generator stages, and streams that are read with `for await`. */
import { runIn, switchTo } from '../../../telemetry/context/active.js';
import { EMPTY, type FlowContext } from '../../../telemetry/context/flow-context.js';
import { ENDED_TERM } from '../../../telemetry/context/loan.js';
import type { ElementInfo, OperatorConnection } from '../operator-connection.js';
import { NO_DEMAND, NO_INPUT, type Operator } from '../operator.js';
import type { PipelineRun } from '../pipeline-run.js';
import { isNodeStream } from '../stage-kinds.js';
import { intercept } from './intercept.js';

type Step = IteratorResult<unknown>;
type AnyIterator = Iterator<unknown, unknown, unknown> | AsyncIterator<unknown, unknown, unknown>;
/** Wraps one call of an iterator's `next`, and returns the result of that call. */
type Pull = (next: () => Step | Promise<Step>) => Step | Promise<Step>;

const ITERATOR_KEYS: PropertyKey[] = [Symbol.asyncIterator, Symbol.iterator];

function passedThrough(target: object, key: PropertyKey): unknown {
  const value: unknown = Reflect.get(target, key);
  return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value;
}

/**
 * Routes each `next` call of an iterable through `pull`. A stage may use its input as more than an iterable, so a
 * stream is patched in place, and any other object gets a proxy that forwards all its properties.
 */
function tapIteration<Iterable extends object>(run: PipelineRun, iterable: Iterable, pull: Pull): Iterable {
  const tapped = (iterator: AnyIterator): AnyIterator => {
    const plainNext = (): Step | Promise<Step> => iterator.next(undefined);
    const nextWith = (value: unknown) => (): Step | Promise<Step> => iterator.next(value);
    const wrapper = {
      next: (value?: unknown) => pull(value === undefined ? plainNext : nextWith(value)),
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
  // The proxy's target is an empty object, because a proxy must return a frozen target's properties unchanged.
  return new Proxy(Array.isArray(iterable) ? [] : {}, {
    has: (_, key) => key in iterable,
    set: (_, key, value) => Reflect.set(iterable, key, value),
    deleteProperty: (_, key) => Reflect.deleteProperty(iterable, key),
    ownKeys: () => Reflect.ownKeys(iterable),
    getOwnPropertyDescriptor(emptyTarget, key) {
      const own = Reflect.getOwnPropertyDescriptor(iterable, key);
      // A proxy must report a property as configurable unless its target has it. The target has only an array's length.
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

/** Returns a function that takes the next step of an iterator, and tells one of these how it has ended. */
function stepper(stepped: (step: Step) => void, failed: (error: unknown) => void): Pull {
  const rethrow = (error: unknown): never => {
    failed(error);
    throw error;
  };
  const seen = (step: Step): Step => {
    if (typeof step === 'object' && step !== null) stepped(step);
    return step;
  };
  return (next) => {
    let step: Step | Promise<Step>;
    try {
      step = next();
    } catch (error) {
      return rethrow(error);
    }
    return typeof (step as Partial<Promise<Step>> | undefined)?.then === 'function'
      ? Promise.resolve(step).then(seen, rethrow)
      : seen(step as Step);
  };
}

/** Passing the argument spares a closure for each element. */
export function inStageWith<Argument, Result>(
  operator: Operator,
  work: (argument: Argument) => Result,
  argument: Argument,
  context: FlowContext = operator.context,
): Result {
  return operator.run.features.traceable ? runIn(context.copy(), work, argument) : work(argument);
}

/**
 * Runs a stage's own code in the context of its element. The context is copied, because AsyncLocalStorage would not
 * restore a context that is already active, and a `switchTo` in the stage would then leak out.
 */
export function inStage<Result>(
  operator: Operator,
  work: () => Result,
  context: FlowContext = operator.context,
): Result {
  return operator.run.features.traceable ? runIn(context.copy(), work, undefined) : work();
}

/** Taps the output of a stage that works only while it is pulled, such as a generator. */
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
  const takeStep = stepper(stepped, (error) => operator.fail(error));
  return tapIteration(operator.run, iterable, (next) => {
    const now = operator.now();
    operator.demanded(now);
    operator.resume(NO_DEMAND, now);
    return takeStep(operator.run.features.traceable ? (inStage.bind(undefined, operator, next) as typeof next) : next);
  });
}

/** Taps the output of a stream that works by itself, and buffers its elements until they are pulled. */
export function tapBuffer(operator: Operator, stream: ReadableStream, nextInfo: () => ElementInfo): void {
  const stepped = ({ done, value }: Step): void =>
    done === true ? undefined : operator.outlet?.offer(value, nextInfo());
  const takeStep = stepper(stepped, (error) => operator.fail(error));
  tapIteration(operator.run, stream, (next) => {
    operator.demanded(operator.nowIfWanted());
    const step = takeStep(next);
    operator.demandHandled(operator.nowIfWanted());
    return step;
  });
}

/** Taps the input of a function stage. The function counts as done with an element when it asks for the next. */
export function tapInput<Iterable extends object>(
  operator: Operator,
  inlet: OperatorConnection,
  iterable: Iterable,
): Iterable {
  const arrived = ({ done, value }: Step): void => {
    const now = operator.now();
    operator.resume(NO_INPUT, now);
    if (done !== true) operator.take(inlet, [inlet.claim(value) ?? operator.fallbackInfo(now)], now);
  };
  const failed = (): void => operator.resume(NO_INPUT, operator.now());
  // The body of a `for await` loop resumes in the context that was active when it began to wait, before its element
  // was known. So it waits in an expired loan, which reads as `afterwards`, and `afterwards` is set to the element's
  // context when the element arrives.
  const takeTracedStep: Pull = (next) => {
    const loan = { term: ENDED_TERM, afterwards: operator.run.context };
    const step = stepper((it) => (arrived(it), void (loan.afterwards = operator.context)), failed)(next);
    switchTo(EMPTY.inActor(undefined, loan));
    return step;
  };
  const takeStep = operator.run.features.traceable ? takeTracedStep : stepper(arrived, failed);
  return tapIteration(operator.run, iterable, (next) => {
    const askedAt = operator.now();
    operator.idle(NO_INPUT, askedAt);
    operator.demandHandled(askedAt);
    operator.finish(askedAt);
    operator.ready(askedAt);
    return takeStep(next);
  });
}
