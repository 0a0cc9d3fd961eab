import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { codeBlocks, page } from '../support/docs.js';
import { otlpReceiver } from '../support/otlp-receiver.js';
import { eventually, folderWith, ROOT, run, runScript, start, TSX } from '../support/processes.js';

const SERVICE = join(ROOT, 'test/integration/stopping-service.ts');
const AS_PID_1 = ['unshare', '--user', '--map-root-user', '--pid', '--fork', '--kill-child'];

/** Clients that keep their connections, until the port is closed. Resolves with how each of them ended. */
function load(port, answers) {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const request = () =>
    new Promise((resolve, reject) => get({ host: '127.0.0.1', port, agent }, resolve).on('error', reject)).then(text);
  const client = async () => {
    for (;;) answers.push(await request());
  };
  return Promise.all(Array.from({ length: 8 }, () => client().catch((error) => error.code)));
}

async function stopUnderLoad(prefix, signal) {
  const receiver = await otlpReceiver();
  const [command, ...args] = [...prefix, process.execPath, ...TSX, SERVICE, receiver.url];
  const service = start(command, args, { env: { STOP_DELAY_MS: '1000', OTEL_TRACES_SAMPLER: 'always_on' } });
  const { pid, port, metricsUrl } = JSON.parse(await service.printed(/^(\{"pid.*)\n/m));
  const ready = async () => (await fetch(new URL('/ready', metricsUrl))).status;
  await eventually(async () => expect(await ready()).toBe(200));
  const answers = [];
  const endings = load(port, answers);
  await eventually(() => expect(answers.length).toBeGreaterThan(50));

  await signal(service);
  await eventually(async () => expect(await ready()).toBe(503));
  const whenNotReady = answers.length;
  // The signal 0 is none, so this only waits for the end.
  const status = await service.stop(0);

  // A connection that the kernel has queued when the port closes is reset. No request of it has been read.
  expect((await endings).filter((code) => !['ECONNREFUSED', 'ECONNRESET'].includes(code))).toEqual([]);
  expect(answers.length).toBeGreaterThan(whenNotReady);
  expect({
    status,
    answers: new Set(answers),
    written: Number(await service.printed(/written (\d+)/)),
    spans: receiver.spans.filter(({ name }) => name.includes('Writer')).length,
  }).toEqual({ status: 0, answers: new Set(['ok']), written: answers.length, spans: answers.length });
  return pid;
}

it('the recipe finishes and exports all that the service has accepted', async () => {
  expect(await stopUnderLoad([], (service) => service.signal('SIGTERM'))).not.toBe(1);
});

it('the recipe does so as pid 1 too', async ({ skip }) => {
  const { status } = await run(AS_PID_1[0], [...AS_PID_1.slice(1), 'true']);
  skip(status !== 0, 'This system lets no user make a pid namespace.');
  const signalChild = ({ pid }) =>
    process.kill(Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')), 'SIGTERM');
  expect(await stopUnderLoad(AS_PID_1, signalChild)).toBe(1);
});

it('the recipe ends a service that has a WebSocket open', async () => {
  const service = start(process.execPath, [...TSX, SERVICE, (await otlpReceiver()).url, '500']);
  const { port } = JSON.parse(await service.printed(/^(\{"pid.*)\n/m));
  const [, socket] = await once(
    get({ host: '127.0.0.1', port, headers: { connection: 'upgrade', upgrade: 'websocket' } }),
    'upgrade',
  );
  onTestFinished(() => socket.on('error', () => {}).destroy());
  expect([await service.stop(), await service.printed(/written (\d+)/)]).toEqual([0, '0']);
});

it("the listener for a crash exports the crash's trace", async () => {
  const receiver = await otlpReceiver();
  const crash = "import { span } from 'actorscope'; span('order', () => setTimeout(() => JSON.parse('{')));";
  const folder = folderWith({ 'crash.mts': codeBlocks('ts', ['docs/production.md'])[1].code + crash });
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    ACTORSCOPE_PROMETHEUS__PORT: '0',
  };
  const { status } = await runScript(join(folder, 'crash.mts'), [], { env });
  expect([status, receiver.spans.map(({ name }) => name)]).toEqual([1, ['order', 'actorscope.uncaught-exception']]);
});

it('the manual has the recipe as the examples use it', () => {
  expect(codeBlocks('ts', ['docs/production.md'])[0].code.trim()).toBe(page('examples/graceful-stop.ts').trim());
});
