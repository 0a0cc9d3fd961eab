/** The adapters' types fit those of the libraries, of which they import none. */
import { loggerFor } from 'actorscope';
import { observeBullMQ } from 'actorscope/bullmq';
import { moleculerMiddleware } from 'actorscope/moleculer';
import type { FlowProducer, Queue, Worker } from 'bullmq';
import type * as BullMQ5 from 'bullmq-5';
import { ServiceBroker } from 'moleculer';
import moleculer14 from 'moleculer-0.14';

const middleware = moleculerMiddleware({ system: 'shop', thresholds: { processingTime: '1s' } });
new ServiceBroker({ middlewares: [middleware] });
// @ts-expect-error -- 0.14 allows only functions in a middleware, so the docs give a cast
new moleculer14.ServiceBroker({ middlewares: [middleware] });
loggerFor(middleware.system);

declare const queue: Queue<{ to: string }>;
declare const others: Worker | FlowProducer | BullMQ5.Queue | BullMQ5.Worker | BullMQ5.FlowProducer;
const jobs = observeBullMQ();
jobs.observe(others);
void jobs.reportDepth(jobs.observe(queue)).add('welcome', { to: 'ann' });
// @ts-expect-error -- the queue keeps the type of its data
void jobs.observe(queue).add('welcome', { to: 7 });
// @ts-expect-error -- a name is no queue
jobs.observe('mail');
