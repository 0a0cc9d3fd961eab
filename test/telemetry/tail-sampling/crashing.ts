/** Crashes in the way that its first argument names. The second says how it is observed. */
import { instrument, withNewTrace } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';

const [way, mode] = process.argv.slice(2);
const boom = () => {
  throw new RangeError('boom');
};
const crash = () => void (way === 'rejection' ? Promise.resolve().then(boom) : setTimeout(boom, 5));

class Room extends Actor {
  receive() {
    crash();
  }
}
class Lobby extends Actor {
  receive() {
    room.tell({ type: 'Say' });
  }
}

const sampler = { tracesPerSecond: mode === 'sampled' ? 10 : 0 };
if (mode !== 'no-sdk') await startTelemetry({ configFile: false, prometheus: { enabled: false }, sampler });
if (way === 'survived') process.on('uncaughtException', () => console.log('survived'));
const system = instrument(new ActorSystem('game'), { configFile: false });
const room = system.spawn(() => new Room(), { name: 'room' });
const lobby = system.spawn(() => new Lobby(), { name: 'lobby' });
if (way === 'outside') crash();
else if (way === 'rethrown') void withNewTrace('join', async () => boom(), { token: 'flow-42' });
else withNewTrace('join', () => lobby.tell({ type: 'Join' }), { token: 'flow-42' });
