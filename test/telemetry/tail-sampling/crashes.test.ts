import { expect, it } from 'vitest';
import { actor } from '../../support/actors.js';
import { forest, keeping } from '../../support/kept.js';
import { jsonLines, runScript } from '../../support/processes.js';

const crash = (...args) => runScript('test/telemetry/tail-sampling/crashing.ts', args);

it.each([
  ['timer', 'sampled', 1],
  ['timer', 'recorded', 1],
  ['rejection', 'recorded', 1],
  ['survived', 'recorded', 0],
])('names the actor, type, token and last steps: %s, %s', async (way, mode, exitCode) => {
  const { status, stderr } = await crash(way, mode);
  expect([status, stderr.includes('RangeError: boom\n    at')]).toEqual([exitCode, exitCode === 1]);
  expect(jsonLines(stderr)).toMatchObject([
    {
      level: 50,
      event: 'uncaught-exception',
      actor_path: '/user/room',
      actor_message_type: 'Say',
      trace_token: 'flow-42',
      last_steps: ['/user/lobby Join', '/user/room Say'],
      err: { message: 'boom' },
      msg: expect.stringMatching(/ from \/user\/room on Say in the flow flow-42$/),
    },
  ]);
});

it('has the token where nothing is recorded', async () => {
  expect(jsonLines((await crash('timer', 'no-sdk')).stderr)).toMatchObject([{ trace_token: 'flow-42' }]);
});

it('has the flow of an error that has left its context', async () => {
  expect(jsonLines((await crash('rethrown', 'recorded')).stderr)).toMatchObject([{ trace_token: 'flow-42' }]);
});

it('keeps the trace, with a span for the exception', async () => {
  const { system, clock, exported } = await keeping();
  const throwLater = () => void clock.sleep(5).then(() => process.emit('uncaughtExceptionMonitor', new Error('boom')));
  system.spawn(actor('Room', throwLater)).tell('go');
  await clock.advance(5);
  expect(forest(await exported(), ({ name, status }) => `${name} ${status.message}`)).toEqual([
    'actor.receive: Room.string undefined',
    '  actorscope.uncaught-exception boom',
  ]);
});

it('adds nothing to a crash outside any flow', async () => {
  const { status, stderr } = await crash('outside', 'recorded');
  expect([status, jsonLines(stderr)]).toEqual([1, []]);
});
