/** The shop, with its faults, a slow actor, one named in HTML, and 100,000 more. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { instrument, loggerFor, withNewTrace } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { memoryStore } from 'actorscope/reminders';
import { Actor, ActorSystem } from 'actorscope/runtime';
import pino from 'pino';
import { shop } from '../../examples/shop/api.js';
import { causeTrouble } from '../../examples/shop/trouble.js';

const HTML = '<img src=x onerror="document.title=1">';

class Snail extends Actor {
  preStart() {
    this.context.scheduleRepeatedly(700, { type: 'Crawl' });
  }

  receive() {
    return sleep(600);
  }
}

class Idle extends Actor {
  receive() {
    loggerFor(this.context).info(HTML);
  }
}

class Crowd extends Idle {
  preStart() {
    for (let n = 0; n < 100_000; n++) this.context.spawn(() => new Idle(), { name: `member-${n}` });
  }
}

const telemetry = await startTelemetry({
  serviceName: 'shop',
  sampler: { type: 'always' },
  prometheus: { enabled: false },
  otlp: { headers: { authorization: 'a-secret-header' } },
  console: { enabled: true, port: 0, jaegerUrl: 'http://jaeger.example/' },
});
const system = instrument(new ActorSystem('shop'), {
  logger: pino({}, { write() {} }),
  thresholds: { processingTime: '3s' },
});
const server = createServer(await shop(system, memoryStore()));
await once(server.listen(0, '127.0.0.1'), 'listening');
await system
  .spawn(() => new Crowd(), { name: 'crowd' })
  .ask('started?', { timeout: 1 })
  .catch(() => {});
system.spawn(() => new Snail(), { name: 'snail' });
withNewTrace('markup', () => system.spawn(() => new Idle(), { name: HTML }).tell({ type: HTML }), {
  token: 'order-77',
});
causeTrouble(system);
console.log(`${telemetry.consoleUrl} http://127.0.0.1:${server.address().port}`);
