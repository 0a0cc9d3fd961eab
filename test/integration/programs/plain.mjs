// An application that only calls instrument(). It waits for its standard input to end.
import { text } from 'node:stream/consumers';
import { instrument, mdc } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';

class Desk extends Actor {
  receive(_, sender) {
    sender.tell(mdc.get('user'));
  }
}

const desk = instrument(new ActorSystem('plain')).spawn(() => new Desk());
console.log(await mdc.run({ user: 'ann' }, () => desk.ask('x')));
await text(process.stdin);
