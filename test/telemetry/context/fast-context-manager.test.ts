import { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { FastContextManager } from '../../../src/telemetry/context/managers/fast-context-manager.js';

const manager = new FastContextManager().enable();
afterAll(() => void manager.disable());
const [one, two] = [1, 2].map((value) => ROOT_CONTEXT.setValue(createContextKey('test'), value));

test('with() passes `this` and arguments on, lasts over an await, and ends when its work throws', async () => {
  async function work(a, b) {
    await setImmediate();
    return [this, a, b, manager.active()];
  }
  expect(await manager.with(one, work, 'self', 1, 2)).toEqual(['self', 1, 2, one]);
  manager.with(one, () => {
    expect(() => manager.with(two, () => JSON.parse('{'))).toThrow(SyntaxError);
    expect(manager.active()).toBe(one);
  });
  expect(manager.active()).toBe(ROOT_CONTEXT);
});

test.each([0, 1, 2, 4])('a bound function keeps its length of %i, its `this` and its arguments', (length) => {
  function target(...parameters) {
    return [this, parameters, manager.active()];
  }
  const bound = manager.bind(one, Object.defineProperty(target, 'length', { value: length }));
  expect(bound.length).toBe(length);
  expect(manager.with(two, () => bound.call('self', 1, 2, 3))).toEqual(['self', [1, 2, 3], one]);
});

test('a bound emitter calls the same listeners as a plain one, in the context that it was first bound to', () => {
  const method = fc.constantFrom(
    ...['on', 'addListener', 'once', 'prependListener', 'prependOnceListener'],
    ...['off', 'removeListener', 'removeAllListeners', 'emit', 'emit'],
  );
  const play = (steps, emitter, expected) => {
    emitter.setMaxListeners(0);
    const calls = [];
    const listeners = [0, 1, 2].map((id) => (value) => calls.push([id, value, manager.active() === expected]));
    for (const [name, event, index] of steps) {
      emitter[name](event, name === 'emit' ? index : listeners[index]);
      calls.push(emitter.listenerCount(event));
    }
    return calls;
  };
  const steps = fc.array(fc.tuple(method, fc.constantFrom('a', 'b'), fc.nat(2)), { maxLength: 20, size: 'max' });
  const property = fc.property(steps, (chosen) => {
    const bound = manager.bind(two, manager.bind(one, new EventEmitter()));
    expect(play(chosen, bound, one)).toEqual(play(chosen, new EventEmitter(), ROOT_CONTEXT));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a bound emitter refuses a listener that is no function, as a plain one does', () => {
  const emitter = manager.bind(one, new EventEmitter()).on('a', () => {});
  for (const name of ['on', 'once', 'off'])
    expect(() => emitter[name]('a', undefined)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE' }));
});

test('a bound emitter that passes its listeners on can remove them', () => {
  const inner = new EventEmitter();
  const outer = Object.assign(new EventEmitter(), { on: inner.on.bind(inner), off: inner.off.bind(inner) });
  const seen = [];
  const listener = () => seen.push(manager.active());
  manager.bind(one, outer).on('a', listener);
  inner.emit('a');
  outer.off('a', listener);
  expect([seen, inner.listenerCount('a')]).toEqual([[one], 0]);
});
