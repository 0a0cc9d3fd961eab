// dd-trace without its bridge. Prints the span that a handler sees. Its argument is the system's asyncContext.
import tracer from 'dd-trace';
import { instrument } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Desk extends Actor {
  receive(_, sender) {
    sender.tell(tracer.scope().active() === null ? 'no span' : 'its span');
  }
}

tracer.init();
const desk = instrument(new ActorSystem('web', { asyncContext: process.argv[2] })).spawn(() => new Desk());
console.log(await tracer.trace('request', () => desk.ask('x')));
