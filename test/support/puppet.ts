/** An actor that does what its messages say, on whichever thread. A function goes there as its source, so it can use only its parameters. */
import { setTimeout as sleep } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { Actor, Terminated } from 'actorscope/runtime';

const compiled = (source) => new Function('__name', `return (${source})`)((it) => it);

export default class Puppet extends Actor {
  state = {};

  /** `hooks` has a source for any of the lifecycle's methods, and for `create`. `log` is told of each call, and of other messages. */
  constructor({ log, ...hooks } = {}) {
    super();
    Object.assign(this, { log, hooks });
    this.#call('create');
  }

  get tools() {
    const block = (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    return { context: this.context, state: this.state, log: this.log, sleep, block, threadId, Puppet, Child };
  }

  receive(message, sender) {
    if (message instanceof Terminated) return this.log.tell({ terminated: message.ref });
    if (message?.run === undefined) return this.log?.tell(message, sender);
    const result = compiled(message.run)({ ...this.tools, ...message, sender });
    if (result instanceof Promise) return result.then((value) => this.#reply(value, sender));
    return this.#reply(result, sender);
  }

  preStart() {
    return this.#call('preStart');
  }

  postRestart(error) {
    this.log?.tell(`postRestart ${error.message}`);
  }

  postStop() {
    return this.#call('postStop');
  }

  #reply(value, sender) {
    if (value !== undefined) sender.tell(value);
  }

  #call(hook) {
    return this.hooks[hook] && compiled(this.hooks[hook])(this.tools);
  }
}

export class Child extends Puppet {}

export const notAnActor = 1;
