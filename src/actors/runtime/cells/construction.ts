/** Hands an actor its context while its constructor runs, so that field initialisers can use it. */

interface Construction {
  readonly contextFor: (instance: object, className: string) => object;
  instance: object | undefined;
}

let inProgress: Construction | undefined;

export function construct<T>(path: string, factory: () => T, contextFor: Construction['contextFor']): T {
  const outer = inProgress;
  const current: Construction = { contextFor, instance: undefined };
  inProgress = current;
  try {
    const instance = factory();
    if (current.instance === undefined || instance !== current.instance) {
      throw new TypeError(`The factory of ${path} must return a new Actor each time, as in () => new MyActor().`);
    }
    return instance;
  } finally {
    inProgress = outer;
  }
}

export function claimContext(instance: object, name: string): object {
  const className = name || 'Actor';
  if (inProgress === undefined || inProgress.instance !== undefined) {
    throw new TypeError(`${className} was constructed outside spawn(). Write spawn(() => new ${className}()).`);
  }
  inProgress.instance = instance;
  return inProgress.contextFor(instance, className);
}
