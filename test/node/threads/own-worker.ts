/** A worker of the application's own, with a system in it. */
import { parentPort } from 'node:worker_threads';
import { instrument } from 'actorscope';
import { joinMainThread } from 'actorscope/node';
import { ActorSystem } from 'actorscope/runtime';
import Front from '../../support/observed-puppet.js';

await joinMainThread();
const ref = instrument(new ActorSystem('own'), { configFile: false }).spawn(() => new Front(), { name: 'front' });
parentPort.on('message', async (message) => parentPort.postMessage(await ref.ask(message)));
