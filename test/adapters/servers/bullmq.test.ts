/** What BullMQ's own features do to the telemetry, and that the adapter does nothing to them. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { traceToken, uninstrument, withNewTrace } from 'actorscope';
import { observeBullMQ } from 'actorscope/bullmq';
import { describe, expect, it, onTestFinished } from 'vitest';
import { testTelemetry } from '../../support/actors.js';
import { eventually, folderWith } from '../../support/processes.js';
import { redisServer } from '../../support/redis.js';

const as = (token, work) => withNewTrace('request', work, { token });
const NEW_TOKEN = expect.stringMatching(/^\w{32}$/);

describe.each(['bullmq', 'bullmq-5'])('%s', (library) => {
  const { DelayedError, FlowProducer, Queue, RateLimitError, WaitingChildrenError, Worker } = createRequire(
    import.meta.url,
  )(library);

  async function observing(settings = {}) {
    const redis = await redisServer();
    const { connection } = redis;
    const telemetry = testTelemetry();
    const observer = observeBullMQ({ configFile: false, logger: telemetry.logger, ...settings });
    onTestFinished(() => observer.system.close());
    const closing = (made) => (onTestFinished(() => made.close(true)), made.on('error', () => {}));
    const plainQueue = (options) => closing(new Queue('mail', { connection, ...options }));
    const plainWorker = (processor, options) => closing(new Worker('mail', processor, { connection, ...options }));
    const { metric, logs } = telemetry;
    return {
      ...telemetry,
      redis,
      observer,
      plainQueue,
      plainWorker,
      queue: observer.observe(plainQueue()),
      plainFlows: () => closing(new FlowProducer({ connection })),
      work: (processor, options) => observer.observe(plainWorker(processor, options)),
      processed: (count) => eventually(() => expect(metric('actor_messages_processed_total')).toBe(count)),
      /** The names of the jobs that have a recorded wait. */
      waited: () =>
        [...telemetry.scrape().matchAll(/^bullmq_job_wait_seconds_count.*type="(.*?)"/gm)]
          .map(([, name]) => name)
          .sort(),
      messages: () => logs.map(({ msg }) => msg),
    };
  }

  it('carries the token through add, addBulk and flows, and none from the code that made the worker', async () => {
    const { queue, plainQueue, plainFlows, observer, work, processed } = await observing();
    const tokens = {};
    as('start-up', () => work(async ({ name }) => void (tokens[name] = traceToken()), { concurrency: 3 }));
    const flows = observer.observe(plainFlows());
    const node = (name, children) => ({ name, queueName: 'mail', children });
    await as('a', () => queue.add('one', {}));
    await as('b', () => queue.addBulk([{ name: 'bulk', data: {} }]));
    await as('c', () => flows.add(node('parent', [node('child')])));
    await as('d', () => flows.addBulk([node('flow')]));
    await as('e', () => plainQueue().add('plain', {}));
    await as('f', () => queue.add('omitted', {}, { telemetry: { omitContext: true } }));
    await as('g', () => queue.upsertJobScheduler('user-7', { every: 1000, limit: 1 }));
    await processed(8);
    const unrelated = { plain: NEW_TOKEN, omitted: NEW_TOKEN, 'user-7': NEW_TOKEN };
    expect(tokens).toEqual({ one: 'a', bulk: 'b', parent: 'c', child: 'c', flow: 'd', ...unrelated });
  });

  it('shows the application the same jobs, results and errors as without it, also with telemetry off', async () => {
    const { queue, plainQueue, observer, work } = await observing();
    const error = new RangeError('no');
    const seen = [];
    const worker = work(async (job, token, signal) => {
      seen.push([job.data, job.opts, typeof token, signal instanceof AbortSignal]);
      if (job.name === 'fail') throw error;
      return 7;
    });
    const ending = (event) => new Promise((resolve) => worker.once(event, (_, outcome) => resolve(outcome)));
    const round = async (producer) => {
      const ends = [ending('completed'), ending('failed')];
      const own = Object.freeze({ priority: 2, telemetry: Object.freeze({ metadata: 'mine' }) });
      const added = await as('t', async () => [
        await producer.add('ok', { n: 1 }, Object.freeze({ priority: 1 })),
        await producer.add('fail', {}, own),
      ]);
      return [added.map(({ opts }) => opts), await ends[0], (await ends[1]) === error, seen.splice(0)];
    };
    const expected = await round(plainQueue());
    expect(expected.slice(1, 3)).toEqual([7, true]);
    expect(await round(queue)).toEqual(expected);
    uninstrument(observer.system);
    expect(await round(queue)).toEqual(expected);
  });

  it("gives a job that is added with another's options the context of its own sender", async () => {
    const { queue, work, processed } = await observing();
    const { id } = await as('old', () => queue.add('first', {}));
    const { opts } = await queue.getJob(id);
    await as('new', () => queue.add('copy', {}, opts));
    const tokens = [];
    work(async () => void tokens.push(traceToken()));
    await processed(2);
    expect(tokens).toEqual(['old', 'new']);
  });

  it('records a wait only where nothing else has held the job back', async () => {
    const { queue, plainQueue, plainFlows, observer, work, processed, waited, metric } = await observing();
    const plain = plainQueue();
    const flow = (name) => ({
      name: `${name}-parent`,
      queueName: 'mail',
      children: [{ name: `${name}-child`, queueName: 'mail' }],
    });
    await queue.add('added', {});
    await queue.add('custom-id', {}, { jobId: 'x', priority: 3 });
    await queue.add('delayed', {}, { delay: 20 });
    await (await queue.add('promoted', {}, { delay: 1e7 })).promote();
    await queue.add('backdated', {}, { timestamp: Date.now() - 1e7 });
    await queue.upsertJobScheduler('user-7', { every: 1000, limit: 1 });
    await plain.add('plain', {});
    await plain.add('plain-custom-id', {}, { jobId: 'y' });
    await observer.observe(plainFlows()).add(flow('our'));
    await plainFlows().add(flow('plain'));
    work(async () => {});
    await processed(12);
    expect([waited(), metric('actor_mailbox_duration_seconds_count')]).toEqual([
      ['added', 'custom-id', 'our-child', 'plain'],
      4,
    ]);
    expect(metric('actor_messages_processed_total', { actor_message_type: '(scheduled)' })).toBe(1);
  });

  it("counts retries, which keep the producer's token and have no wait", async () => {
    const { queue, work, processed, metric } = await observing({ messageType: ({ type }) => type.replace(/-\d+/, '') });
    const tokens = [];
    work(async () => (tokens.push(traceToken()), Promise.reject(new Error())));
    await as('t', () => queue.add('send-17', {}, { attempts: 3, backoff: 10 }));
    await processed(3);
    const names = ['actor_message_failures_total', 'bullmq_job_retries_total', 'bullmq_job_wait_seconds_count'];
    expect([tokens.join(''), names.map((name) => metric(name, { actor_message_type: 'send' }))]).toEqual([
      'ttt',
      [3, 2, 1],
    ]);
  });

  it('takes a job that its processor hands back for no failure and no retry', async () => {
    const { queue, work, processed, metric, messages } = await observing();
    const processor = async (job, token) => {
      if (job.attemptsStarted === 1) throw (await job.moveToDelayed(Date.now() + 5, token), new DelayedError());
      if (job.attemptsStarted === 2) throw (await queue.rateLimit(5), new RateLimitError());
    };
    work(processor, { limiter: { max: 100, duration: 10 } });
    const job = await queue.add('steps', {});
    await processed(3);
    await eventually(async () => expect(await job.getState()).toBe('completed'));
    const names = ['actor_errors_total', 'bullmq_job_retries_total', 'bullmq_job_wait_seconds_count'];
    expect([names.map((name) => metric(name) ?? 0), messages()]).toEqual([[0, 0, 1], []]);
  });

  it('reports a job that hangs', async () => {
    const { queue, work, metric, logs } = await observing({ thresholds: { processingTime: 20, mailboxTime: null } });
    work(() => new Promise(() => {}));
    await as('t', () => queue.add('hangs', {}));
    await eventually(() => expect(logs).toMatchObject([{ event: 'processing-time', trace_token: 't' }]));
    expect(metric('actor_events_total', { actor_class: 'mail' })).toBe(1);
  });

  it('counts a stalled job, and makes a dead letter of one that BullMQ gives up', async () => {
    const { queue, plainWorker, work, metric, logs } = await observing();
    await as('t', () => queue.add('lost', {}));
    await plainWorker(null, { lockDuration: 50 }).getNextJob('a worker that dies');
    work(async () => {}, { stalledInterval: 50, maxStalledCount: 0 });
    await eventually(() => expect(logs).toMatchObject([{ event: 'dead-letter', reason: 'stalled', trace_token: 't' }]));
    await eventually(() => expect(metric('bullmq_jobs_stalled_total')).toBe(1));
    expect(metric('actor_messages_processed_total')).toBeUndefined();
  });

  it('makes a dead letter of a job whose result cannot be stored', async () => {
    const { queue, work, metric } = await observing();
    work(async () => 1n);
    await queue.add('big', {});
    await eventually(() => expect(metric('actor_dead_letters_total', { reason: 'not-completed' })).toBe(1));
  });

  it('makes a dead letter of a parent that its child has failed', async () => {
    const { observer, plainFlows, work, metric } = await observing();
    work(() => Promise.reject(new Error()));
    const child = { name: 'child', queueName: 'mail', opts: { failParentOnFailure: true } };
    await observer.observe(plainFlows()).add({ name: 'parent', queueName: 'mail', children: [child] });
    await eventually(() => expect(metric('actor_dead_letters_total', { reason: 'not-started' })).toBe(1));
    expect([metric('actor_dead_letters_total'), metric('actor_errors_total')]).toEqual([1, 1]);
  });

  it('takes a wait for children for no failure', async () => {
    const { queue, work, processed, metric } = await observing();
    work(async (job, token) => {
      if (job.name === 'child' || job.attemptsStarted > 1) return;
      await queue.add('child', {}, { parent: { id: job.id, queue: job.queueQualifiedName } });
      if (await job.moveToWaitingChildren(token)) throw new WaitingChildrenError();
    });
    await queue.add('parent', {});
    await processed(3);
    expect([metric('actor_errors_total'), metric('actor_mailbox_duration_seconds_count')]).toEqual([undefined, 2]);
  });

  it('measures a sandboxed processor from outside', async () => {
    const { queue, work, metric } = await observing();
    work(join(folderWith({ 'job.cjs': 'module.exports = async () => { throw new Error("no"); };' }), 'job.cjs'));
    await queue.add('apart', {});
    await eventually(() => expect(metric('actor_message_failures_total', { actor_message_type: 'apart' })).toBe(1));
  });

  it('reports the ready jobs once, and only when asked to', async () => {
    const { queue, plainQueue, observer, work, metric } = await observing();
    const workers = [1, 2].map(() => work(async () => {}, { autorun: false }));
    await queue.addBulk([{}, { priority: 1 }, { delay: 1e7 }].map((opts) => ({ name: 'job', data: {}, opts })));
    expect([metric('actor_running'), metric('actor_mailbox_size')]).toEqual([1, undefined]);
    const queues = [queue, plainQueue()].map((it) => observer.reportDepth(it));
    await eventually(() => expect(metric('actor_mailbox_size')).toBe(2));
    await queue.pause();
    await queue.add('job', {});
    await eventually(() => expect(metric('actor_mailbox_size')).toBe(3));
    await Promise.all([...workers, ...queues].map((it) => it.close()));
    await eventually(() => expect([metric('actor_running'), metric('actor_mailbox_size') ?? 0]).toEqual([0, 0]));
  });

  it('leaves the depth out while Redis is away, and does not hold up close()', async () => {
    const { queue, observer, redis, metric } = await observing();
    await observer.reportDepth(queue).add('job', {});
    await eventually(() => expect(metric('actor_mailbox_size')).toBe(1));
    await redis.stop();
    await eventually(() => expect(metric('actor_mailbox_size')).toBeUndefined());
    await redis.start();
    await eventually(() => expect(metric('actor_mailbox_size')).toBe(0));
    await redis.stop();
    await eventually(() => expect(metric('actor_mailbox_size')).toBeUndefined());
    await queue.close();
  });

  it('counts a job once however often its worker is observed, and says what cannot work', async () => {
    const { queue, observer, work, processed, messages, logger } = await observing();
    const worker = observer.observe(work(async () => {}));
    const other = observeBullMQ({ system: 'other', configFile: false, logger });
    other.observe(worker);
    other.system.close();
    work(null);
    await queue.add('job', {});
    await processed(1);
    expect(messages()).toEqual([
      expect.stringContaining('Call observeBullMQ() once'),
      expect.stringContaining('has no processor'),
    ]);
    expect(() => observer.observe('mail')).toThrow('takes a Queue, a Worker or a FlowProducer');
    expect(() => observer.reportDepth(worker)).toThrow('takes a Queue');
    expect(() => observeBullMQ(queue)).toThrow('Give queues and workers to its observe()');
  });
});
