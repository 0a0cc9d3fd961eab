/** For `node --import actorscope/register`. It starts telemetry before the application is loaded. */
import { isMainThread } from 'node:worker_threads';
import { preloadTelemetry } from './preload.js';

// A worker thread inherits the flag, and would find the ports taken.
if (isMainThread) await preloadTelemetry();
