// Sentry and dd-trace without their OpenTelemetry support, each with something to upload. Prints our spans.
import * as Sentry from '@sentry/node';
import { span } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import tracer from 'dd-trace';
import { setTimeout as sleep } from 'node:timers/promises';

const names = [];
const send = (spans, done) => (names.push(...spans.map(({ name }) => name)), done({ code: 0 }));
const telemetry = await startTelemetry({ spanExporters: [{ export: send, shutdown: async () => {} }] });
tracer.init({ flushInterval: 0 }).trace('theirs', () => {});
Sentry.init();
span('ours', () => Sentry.captureException(new Error('failed')));
await Sentry.flush(5000);
await sleep(500);
await telemetry.shutdown();
console.log(JSON.stringify({ names }));
