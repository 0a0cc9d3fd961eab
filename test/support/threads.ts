import { uninstrument } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import { startThreads } from 'actorscope/threads';
import { onTestFinished, vi } from 'vitest';
import { actor } from './actors.js';

export const PUPPET = new URL('puppet.ts', import.meta.url);
export const OBSERVED_PUPPET = new URL('observed-puppet.ts', import.meta.url);

/** A message for a puppet. `work` gets its tools and the `fields`, and what it returns is the reply. */
export const doing = (work, fields = {}) => ({ type: 'Do', ...fields, run: work.toString() });

export const eventually = (check) => vi.waitFor(check, { timeout: 15_000, interval: 10 });

/** An actor on the main thread that keeps what it is told. */
export function recorder(system) {
  const got = [];
  return { got, log: system.spawn(actor('Log', (message) => void got.push(message))) };
}

export function eventsOf(system) {
  const seen = { deadLetters: [], failures: [], unhandled: [] };
  const undo = [
    system.events.on('dead-letter', (letter) => seen.deadLetters.push(letter)),
    system.events.on('failure', (failure) => seen.failures.push(failure)),
    system.events.on('unhandled', (event) => seen.unhandled.push(event)),
  ];
  onTestFinished(() => undo.forEach((step) => step()));
  return seen;
}

/** A system with threads, which ends with the test. */
export async function threadedSystem(options = {}, systemOptions = {}) {
  const system = new ActorSystem('app', systemOptions);
  onTestFinished(async () => uninstrument(system, await system.terminate()) && undefined);
  return { system, ...eventsOf(system), threads: await startThreads(system, { size: 1, ...options }) };
}
