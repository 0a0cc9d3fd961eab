export { observeQueue } from './observe-queue.js';
export { observeSystem } from './observe-system.js';
export type {
  ActorOptions,
  AdapterActor,
  AdapterQueue,
  AdapterSystem,
  DeadLetterOptions,
  EnqueueOptions,
  Envelope,
  ObserveOptions,
  RunningMessage,
} from './contract.js';
