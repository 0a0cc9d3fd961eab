// Telemetry from one copy of the package, and a system from a second, whose name is the argument.
import { createRequire } from 'node:module';
import { instrument, loggerFor, withNewTrace } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor } from 'actorscope/runtime';

const require = createRequire(import.meta.url);
const second = { ...require(process.argv[2]), ...require(`${process.argv[2]}/runtime`) };

class Desk extends second.Actor {
  receive(_, sender) {
    loggerFor(this.context).debug('handled');
    sender.tell(second.traceToken());
  }
}

const telemetry = await startTelemetry();
const system = second.instrument(instrument(new second.ActorSystem('library')));
const token = await withNewTrace('job', () => system.spawn(() => new Desk()).ask('x'), { token: 'job-42' });
const measured = (await (await fetch(telemetry.metricsUrl)).text()).includes('actor_class="Desk"');
console.log(JSON.stringify({ token, measured, sameClass: second.Actor === Actor }));
