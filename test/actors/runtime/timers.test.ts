import { traceToken, withNewTrace } from 'actorscope';
import { describe, expect, it } from 'vitest';
import { actor, bareSystem, fail, observedSystem } from '../../support/actors.js';

/** An actor that runs the functions that it is sent, and notes every other message with its time. */
function noting({ system, clock }, options, handle) {
  const got = [];
  const receive = (message, sender, context) => {
    if (typeof message === 'function') return message(context, sender);
    got.push([message, clock.now()]);
    return handle?.(context, sender);
  };
  return { got, ref: system.spawn(actor('A', receive), options) };
}

describe('ticks that an actor misses become one', () => {
  it.each(['its own', "another's"])('of %s timer, while its handler waits', async (whose) => {
    const made = bareSystem();
    const { got, ref } = noting(made);
    const owner = whose === 'its own' ? ref : noting(made).ref;
    owner.tell((context) => void context.scheduleRepeatedly(10, 'tick', ref));
    ref.tell(() => made.clock.sleep(95));
    await made.clock.advance(110);
    expect(got.map(([, time]) => time)).toEqual([95, 100, 110]);
  });

  it('in the stash', async () => {
    const made = bareSystem();
    const { got, ref } = noting(made, {}, (context) => void (made.clock.now() < 95 && context.stash()));
    ref.tell((context) => void context.scheduleRepeatedly(10, 'tick'));
    await made.clock.advance(95);
    ref.tell((context) => context.unstashAll());
    await made.clock.advance(5);
    expect(got.map(([, time]) => time)).toEqual([10, 95, 100]);
  });

  it('and go on after one has found the mailbox full', async () => {
    const made = bareSystem();
    const { got, ref } = noting(made, { mailbox: { capacity: 1 } });
    ref.tell((context) => (context.scheduleRepeatedly(10, 'tick'), ref.tell('other'), made.clock.sleep(15)));
    await made.clock.advance(20);
    expect(got).toEqual([
      ['other', 15],
      ['tick', 20],
    ]);
    expect(made.deadLetters).toMatchObject([{ reason: 'mailbox-full', message: 'tick', sender: undefined }]);
  });
});

describe.each(['scheduleOnce', 'scheduleRepeatedly'])('a message of %s that waits', (schedule) => {
  async function after(then) {
    const made = bareSystem();
    const { got, ref } = noting(made);
    ref.tell(async (context) => {
      const timer = context[schedule](10, 'tick');
      await made.clock.sleep(15);
      then(timer, context);
    });
    await made.clock.advance(1000);
    return [got, made.deadLetters.map(({ message, sender }) => [message, sender])];
  }

  it('is taken back by cancel()', async () => expect(await after((timer) => timer.cancel())).toEqual([[], []]));

  it('does not reach the next instance', async () => expect(await after(fail())).toEqual([[], []]));

  it('is a dead letter at a stop, unless it was cancelled', async () => {
    expect(await after((_, context) => context.stop())).toEqual([[], [['tick', undefined]]]);
    expect(await after((timer, context) => (timer.cancel(), context.stop()))).toEqual([[], []]);
  });

  it("still reaches another actor when the timer's owner stops", async () => {
    const made = bareSystem();
    const senders = [];
    const [target, owner] = [noting(made, {}, (_, sender) => void senders.push(sender)), noting(made)];
    target.ref.tell(() => made.clock.sleep(50));
    owner.ref.tell((context) => void context[schedule](10, 'tick', target.ref));
    await made.clock.advance(20);
    await made.system.stop(owner.ref);
    await made.clock.advance(100);
    expect([target.got, senders]).toEqual([[['tick', 50]], [owner.ref]]);
  });
});

describe('a receive timeout', () => {
  it('comes after each idle spell, which begins when a handler ends', async () => {
    const made = bareSystem();
    const { got, ref } = noting(made);
    ref.tell((context) => context.setReceiveTimeout(100, 'idle'));
    await made.clock.advance(60);
    ref.tell(() => made.clock.sleep(250));
    await made.clock.advance(500);
    expect(got).toEqual([
      ['idle', 410],
      ['idle', 510],
    ]);
  });

  it.each([
    ['a later call', (context) => context.setReceiveTimeout(700, 'later'), [['later', 750]]],
    ['Infinity', (context) => context.setReceiveTimeout(Infinity), []],
    ['a restart', fail(), []],
  ])('is ended by %s', async (_, end, expected) => {
    const made = bareSystem();
    const { got, ref } = noting(made);
    ref.tell((context) => context.setReceiveTimeout(100, 'idle'));
    await made.clock.advance(50);
    ref.tell(end);
    await made.clock.advance(1000);
    expect(got).toEqual(expected);
  });

  it('is in the flow of its call the first time only', async () => {
    const made = observedSystem();
    const tokens = [];
    const { ref } = noting(made, {}, () => void tokens.push(traceToken() === 'job'));
    withNewTrace('job', () => ref.tell((context) => context.setReceiveTimeout(100, 'idle')), { token: 'job' });
    await made.clock.advance(200);
    expect(tokens).toEqual([true, false]);
  });
});

describe('pipeToSelf', () => {
  it('lets other messages pass, and gives the value or the error', async () => {
    const made = bareSystem();
    const { got, ref } = noting(made);
    const pipe = (ms, end) => (context) =>
      context.pipeToSelf(made.clock.sleep(ms).then(end), (value, error) => value ?? error.message);
    for (const message of [pipe(30, () => 'value'), pipe(20, fail()), pipe(40, () => Promise.reject()), 'other'])
      ref.tell(message);
    await made.clock.advance(50);
    expect(got).toEqual([
      ['other', 0],
      ['boom', 20],
      ['value', 30],
      ['The promise was rejected with undefined.', 40],
    ]);
  });

  it("goes on under its caller's span, whoever settles the promise", async () => {
    const made = observedSystem();
    let settle;
    const { ref } = noting(made);
    ref.tell((context) => context.pipeToSelf(new Promise((resolve) => (settle = resolve)), String));
    await made.clock.advance();
    withNewTrace('other', () => settle('loaded'));
    await made.clock.advance();
    expect(made.spanTree()).toEqual([expect.stringMatching(/^actor.receive/), '  actor.receive: A.string', 'other']);
  });

  it('reports a toMessage that throws, and makes a dead letter after a stop', async () => {
    const made = bareSystem();
    noting(made).ref.tell((context) => {
      context.pipeToSelf(Promise.resolve(), fail());
      context.pipeToSelf(made.clock.sleep(10), () => 'late');
      context.stop();
    });
    await made.clock.advance(10);
    expect([made.failures, made.deadLetters]).toMatchObject([[{ directive: 'resume' }], [{ message: 'late' }]]);
  });
});

it.each([
  [(context) => context.setReceiveTimeout(0, 'idle'), 'The timeout of setReceiveTimeout()'],
  [(context) => context.setReceiveTimeout(100), 'needs the message'],
  [(context) => context.pipeToSelf(() => {}, String), 'takes a promise and a function'],
])('refuses %s', async (call, message) => {
  await expect(noting(bareSystem()).ref.ask(call)).rejects.toThrow(message);
});
