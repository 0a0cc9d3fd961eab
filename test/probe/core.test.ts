/** Every capability is optional: a probe that has only the core observes all that our runtime does with messages. */
import { expect, it } from 'vitest';
import { observed } from '../../src/probe/observed.js';
import { actor, bareSystem, fail, obey } from '../support/actors.js';

/** Notes the calls that it gets for the actor at `path`. Its context is a plain value, which it carries with each message. */
function coreProbe(path) {
  const calls = [];
  const probe = {
    active: undefined,
    capture: () => probe.active,
    within(carried, work) {
      const outer = probe.active;
      probe.active = carried;
      try {
        return work();
      } finally {
        probe.active = outer;
      }
    },
    deadLetter: (reason, _, to) => calls.push(`dead letter: ${reason} ${to}`),
    terminated: () => calls.push('terminated'),
    actor(observedActor) {
      const note = (call) => void (observedActor.path === path && calls.push(call));
      note('came');
      return {
        enqueued: () => note('enqueued'),
        mailboxChanged() {},
        begin: ({ carried }) => note(`begin ${carried?.name}`),
        within: ({ carried }, work, argument) => probe.within(carried, () => work(argument)),
        suspended: () => note('suspended'),
        failed: ({ carried }, error) => (note(`failed ${error.message}`), carried),
        end: () => (note('end'), 0),
        stopped: () => note('stopped'),
      };
    },
  };
  return { probe, calls };
}

it('tells a probe without capabilities of each message, through asks, routers, stashes, timers and restarts', async () => {
  const { system, clock } = bareSystem();
  const { probe, calls } = coreProbe('/user/worker');
  system[observed].attach(probe);
  const worker = system.spawn(actor('Worker', obey), { name: 'worker' });
  const router = system.spawnRouter(actor('Routee', obey), { size: 2 });
  const send = async (name, ref, message) => {
    probe.within({ name }, () => ref.tell(message));
    await clock.advance(10);
  };

  const answer = probe.within({ name: 'ask' }, () => worker.ask((_, sender) => sender.tell(probe.active.name)));
  await clock.advance();
  await send('routed', router, () => worker.tell(async () => {}));
  await send('timer', worker, (context) => void context.scheduleOnce(5, 'Tick'));
  let turns = 0;
  await send('stashed', worker, (context) => (turns++ === 0 ? context.stash() : undefined));
  await send('unstash', worker, (context) => context.unstashAll());
  await send('failure', worker, fail());
  await system.stop(worker);
  await send('late', worker, 'Late');
  await system.terminate();

  const message = (name, ...during) => ['enqueued', `begin ${name}`, ...during, 'end'];
  expect(await answer).toBe('ask');
  expect(calls).toEqual([
    'came',
    ...message('ask'),
    ...message('routed', 'suspended'),
    ...message('timer'),
    // What a timer carries is decided by a capability.
    ...message(undefined),
    ...message('stashed'),
    ...message('unstash'),
    ...message('stashed').slice(1),
    ...message('failure', 'failed boom'),
    'stopped',
    'dead letter: stopped /user/worker',
    'terminated',
  ]);
});
