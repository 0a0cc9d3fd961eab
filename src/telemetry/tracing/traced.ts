import { span, type SpanOptions } from './span.js';

/** The options of `@traced`. */
export interface TracedOptions extends SpanOptions {
  /** The span's name, which is `Class.method` by default. */
  name?: string | undefined;
}

type Method = (this: never, ...parameters: never) => unknown;

/** Fits both standard decorators and `experimentalDecorators`. */
export interface TracedDecorator {
  <Decorated extends Method>(
    method: Decorated,
    context: { readonly kind: 'method'; readonly name: string | symbol },
  ): Decorated;
  <Decorated extends Method>(
    target: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Decorated>,
  ): void;
}

/** `@traced`, `@traced('name')` or `@traced({ name, attributes })`. */
export interface Traced extends TracedDecorator {
  (nameOrOptions?: string | TracedOptions): TracedDecorator;
}

function classNameOf(self: unknown): string | undefined {
  return (typeof self === 'function' ? self : (self as object | undefined)?.constructor)?.name || undefined;
}

function wrap(method: unknown, key: string | symbol, { name, ...options }: TracedOptions): unknown {
  const methodName = typeof key === 'symbol' ? (key.description ?? 'symbol') : key;
  if (typeof method !== 'function') throw new TypeError(`@traced goes on methods, and ${methodName} is not one.`);
  function tracedMethod(this: unknown, ...parameters: unknown[]): unknown {
    const className = name === undefined ? classNameOf(this) : undefined;
    const operation = name ?? (className === undefined ? methodName : `${className}.${methodName}`);
    return span(operation, () => Reflect.apply(method as Method, this, parameters) as unknown, options);
  }
  // The wrapper takes the method's name and length, which frameworks read. It also inherits from the method, because
  // the runtime recognises an async handler by its prototype.
  Object.defineProperties(tracedMethod, { name: { value: method.name }, length: { value: method.length } });
  return Object.setPrototypeOf(tracedMethod, method);
}

function decorate(options: TracedOptions, target: unknown, second: unknown, descriptor?: PropertyDescriptor): unknown {
  if (typeof second === 'object') {
    const { kind, name } = second as ClassMemberDecoratorContext;
    return wrap(kind === 'method' ? target : undefined, name, options);
  }
  return {
    ...descriptor,
    value: wrap(descriptor?.value, (second as string | symbol | undefined) ?? 'a class', options),
  };
}

/** Runs each call of a method in a `span()`. */
export const traced = ((first?: unknown, second?: unknown, third?: PropertyDescriptor): unknown => {
  if (second !== undefined || typeof first === 'function') return decorate({}, first, second, third);
  const options = typeof first === 'string' ? { name: first } : ((first as TracedOptions | undefined) ?? {});
  return (target: unknown, key: unknown, descriptor?: PropertyDescriptor) => decorate(options, target, key, descriptor);
}) as Traced;
