// Loads one of the docs' recipes, sends a message through what it has set up, and prints what came of it.
import { span, traceToken, withNewTrace } from 'actorscope';
import { Actor } from 'actorscope/runtime';

const [recipe, library] = process.argv.slice(2);
const { system, telemetry, logger } = await import(recipe);

class Desk extends Actor {
  receive(_, sender) {
    logger?.info('handled');
    sender.tell(traceToken());
  }
}

const text = async (url) => (await fetch(url)).text();
const desk = system?.spawn(() => new Desk());
const tokens = desk && [await withNewTrace('job', () => desk.ask('x'), { token: 'job-42' }), await desk.ask('x')];
span('step', () => {});
const metrics = telemetry ? await text(telemetry.metricsUrl) : await (await import('prom-client')).register.metrics();
const traces = telemetry?.consoleUrl && (await text(`${telemetry.consoleUrl}api/traces`));
await system?.terminate();
await telemetry?.shutdown();
if (library !== undefined) await (await import(library)).flush(5000);
console.log(JSON.stringify({ tokens, metrics, traces }));
