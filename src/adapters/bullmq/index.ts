export { observeBullMQ, type BullMQObserver, type BullMQOptions, type BullMQTarget } from './observe-bullmq.js';
