/** Which line belongs to which message? The token tells, with no SDK and no argument passed along for it. */
import { instrument, loggerFor, withNewTrace } from 'actorscope';
import { Actor, ActorSystem, type ActorRef } from 'actorscope/runtime';
import pino from 'pino';

class LengthCalculator extends Actor<string> {
  private readonly log = loggerFor(this.context);

  receive(text: string, sender: ActorRef): void {
    this.log.info('measuring');
    sender.tell(text.length);
  }
}

class UpperCaser extends Actor<string> {
  private readonly log = loggerFor(this.context);
  private readonly lengths = this.context.spawn(() => new LengthCalculator(), { name: 'length-calculator' });

  receive(text: string, sender: ActorRef): void {
    this.log.info('changing case');
    this.lengths.tell(text.toUpperCase(), sender);
  }
}

const system = instrument(new ActorSystem('words'), { logger: pino({ base: null, timestamp: false }) });
const upperCaser = system.spawn(() => new UpperCaser(), { name: 'upper-caser' });
const five = [1, 2, 3, 4, 5];

// A message that arrives outside a flow begins one, with a random token.
await Promise.all(five.map(() => upperCaser.ask('good morning')));

// Or begin the flow yourself, with a token that means something to you.
await Promise.all(
  five.map((n) => withNewTrace('greet', () => upperCaser.ask('good morning'), { token: `greeting-${n}` })),
);

await system.terminate();
