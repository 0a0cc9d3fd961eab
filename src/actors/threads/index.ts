export type { ThreadRouterOptions, ThreadSpawnOptions, ThreadsOptions } from './options.js';
export { startThreads, type Threads } from './threads.js';
