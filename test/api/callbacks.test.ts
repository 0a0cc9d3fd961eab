/** A further optional parameter breaks a released program that passes the method as a callback. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/processes.js';
import { typeErrorsIn } from '../support/typescript.js';

it('has methods with options that still compile as callbacks which get other arguments', () => {
  const program = `
    import type { ReminderClient } from 'actorscope/reminders';
    import type { ActorRef, ActorSystem } from 'actorscope/runtime';
    declare const system: ActorSystem, client: ReminderClient, refs: ActorRef[];
    void Promise.resolve(1).then(system.terminate.bind(system));
    void Promise.all(refs.map(system.stop.bind(system)));
    export const results: ('success' | 'not-found')[] = await Promise.all(['a'].map(client.cancel));
    void Promise.resolve(1).then(client.cancelAll);
    export const fake: Pick<ReminderClient, 'cancel'> = { cancel: async (key) => (key.length > 0 ? 'success' : 'not-found') };
  `;
  expect(typeErrorsIn(new Map([[join(ROOT, 'callbacks.ts'), program]]))).toBe('');
});
