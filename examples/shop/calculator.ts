import { Actor, type ActorRef } from 'actorscope/runtime';

export interface Sum {
  type: 'Sum';
  x: number;
  y: number;
}

export class Calculator extends Actor<Sum> {
  receive({ x, y }: Sum, sender: ActorRef): void {
    if (!Number.isFinite(x + y)) throw new RangeError('x and y must be numbers.');
    sender.tell({ type: 'Answer', value: x + y });
  }
}
