/** Hands an actor its context while its constructor runs, so that field initialisers can use it. */

interface Site {
  readonly contextFor: (instance: object, className: string) => object;
  instance: object | undefined;
}

let site: Site | undefined;

export function construct<T>(path: string, factory: () => T, contextFor: Site['contextFor']): T {
  const outer = site;
  const current: Site = { contextFor, instance: undefined };
  site = current;
  try {
    const instance = factory();
    if (current.instance === undefined || instance !== current.instance) {
      throw new TypeError(`The factory of ${path} must return a new Actor each time, as in () => new MyActor().`);
    }
    return instance;
  } finally {
    site = outer;
  }
}

export function claimContext(instance: object, name: string): object {
  const className = name || 'Actor';
  if (site === undefined || site.instance !== undefined) {
    throw new TypeError(`${className} was constructed outside spawn(). Write spawn(() => new ${className}()).`);
  }
  site.instance = instance;
  return site.contextFor(instance, className);
}
