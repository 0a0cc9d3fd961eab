import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { upgradingOutsideFlows, type Method } from './upgrades.js';

type Wrap = (holder: object, name: string, wrapper: (original: Method) => Method) => Method;

interface Patch {
  readonly holder: object;
  readonly name: string;
  readonly method: Method & { __unwrap?(): void };
  turnOff(): void;
}

/**
 * Another library may put its patch over ours, as dd-trace does, or in its place, as another SDK does. The base class would
 * then take off the wrong one, and leave ours at work. Here a patch is turned off wherever it is, and taken off if it is on top.
 */
export function httpInstrumentation(): HttpInstrumentation {
  const instrumentation = new HttpInstrumentation({ enabled: false });
  const wrap = Reflect.get(instrumentation, '_wrap') as Wrap;
  const patches = new Set<Patch>();

  const _wrap: Wrap = (holder, name, wrapper) => {
    let on = true;
    const method = wrap(holder, name, (original) => {
      const patched = wrapper(name === 'request' ? upgradingOutsideFlows(original) : original);
      return function (...parameters) {
        return (on ? patched : original).apply(this, parameters);
      };
    });
    patches.add({ holder, name, method, turnOff: () => (on = false) });
    return method;
  };
  const _unwrap = (holder: object, name: string): void => {
    for (const patch of patches) {
      if (patch.holder !== holder || patch.name !== name) continue;
      patches.delete(patch);
      patch.turnOff();
      patch.method.__unwrap?.();
    }
  };
  return Object.assign(instrumentation, { _wrap, _unwrap });
}
