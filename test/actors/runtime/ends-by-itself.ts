import { instrument, subscribe } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Ticking extends Actor {
  preStart() {
    this.context.scheduleRepeatedly(1000, 'tick');
    this.context.scheduleOnce(3_600_000, 'later');
  }

  async receive(message, sender) {
    if (message === 'ping') sender.tell('pong');
  }
}

await startTelemetry({ prometheus: { port: 0 } });
subscribe({}, () => {});
const system = instrument(new ActorSystem('app'), { thresholds: { processingTime: '1h' } });
const ref = system.spawn(() => new Ticking());
ref.ask('unanswered', { timeout: 3_600_000 }).catch(() => {});
await ref.ask('ping');
await system.terminate();
console.log('terminated');
