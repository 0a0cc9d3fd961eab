/** A node `b` whose actor `/user/sink` counts its messages, and answers `count` with their number. */
import { joinCluster } from 'actorscope/cluster';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Sink extends Actor {
  count = 0;

  receive(message, sender) {
    if (message === 'count') sender.tell(this.count);
    else this.count++;
  }
}

const system = new ActorSystem('app');
system.spawn(() => new Sink(), { name: 'sink' });
await joinCluster(system, { servers: process.argv[2], name: 'b', lease: Number(process.argv[3]) });
console.log('ready');
