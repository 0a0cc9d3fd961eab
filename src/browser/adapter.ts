/** `actorscope/adapter` in a page. Work runs as it is given, and nothing is observed. */
import type * as Server from '../adapters/adapter/index.js';
import type { observed } from '../probe/observed.js';

type Unobserved<Handle> = Omit<Handle, typeof observed>;

function actor({ type, id, parent }: Server.ActorOptions): Server.AdapterActor {
  const handle: Unobserved<Server.AdapterActor> = {
    path: [parent?.path ?? '/user', type, id].filter((part) => part !== undefined).join('/'),
    enqueue: (message) => ({
      message,
      run: (work) => work(),
      start: () => ({ within: (work) => work(), end() {} }),
      drop() {},
    }),
    stop() {},
  };
  return handle as Server.AdapterActor;
}

export const observeSystem: typeof Server.observeSystem = (name) => {
  const system: Unobserved<Server.AdapterSystem> = {
    name,
    actor,
    headers: () => ({}),
    withHeaders: (_, work) => work(),
    deadLetter() {},
    close() {},
  };
  return system as Server.AdapterSystem;
};

export const observeQueue: typeof Server.observeQueue = (name) => {
  const queue: Unobserved<Server.AdapterQueue> = { system: observeSystem(name), wrap: (task) => task, close() {} };
  return queue as Server.AdapterQueue;
};
