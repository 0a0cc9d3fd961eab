/** What the worker that has got a request asks of the others, and how it reads their answers. */
import type { IncomingMessage } from 'node:http';
import { fault } from '../../diagnostics/faults.js';
import { clearTimeout, setTimeout } from '../../probe/real-timers.js';
import type { Peers } from '../workers/peers.js';
import type { Part } from './parts.js';

export const PEER_PATHS = { parts: '/parts', partsWithExemplars: '/parts?exemplars', readiness: '/readiness' };
/** Milliseconds. It is below the second that Kubernetes gives a probe by default. */
const READINESS_TIMEOUT = 800;

export async function* asLines(parts: AsyncIterable<Part>): AsyncGenerator<string> {
  for await (const part of parts) yield `${JSON.stringify(part)}\n`;
}

async function* partsIn(answer: Promise<IncomingMessage | undefined>): AsyncGenerator<Part> {
  const response = await answer;
  if (response === undefined) return;
  if (response.statusCode !== 200) throw new Error(`It answered with HTTP ${response.statusCode}.`);
  let rest = '';
  for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
    const lines = chunk.split('\n');
    lines[0] = rest + lines[0]!;
    rest = lines.pop()!;
    for (const line of lines) yield JSON.parse(line) as Part;
  }
}

/** Ends early if the worker dies, or keeps us waiting `patience` ms for one part. Its other series are then absent. */
export async function* partsOfWorker(peers: Peers, id: number, path: string, patience: number): AsyncGenerator<Part> {
  const controller = new AbortController();
  const wait = (): NodeJS.Timeout => setTimeout(() => controller.abort(), patience).unref();
  let timer = wait();
  try {
    for await (const part of partsIn(peers.request(id, { path, signal: controller.signal }))) {
      clearTimeout(timer);
      yield part;
      timer = wait();
    }
  } catch (error) {
    const cause = controller.signal.aborted ? `It did not answer for ${patience} ms.` : (error as Error).message;
    fault('export', "a worker's series are missing from a scrape", `Worker ${id}: ${cause}`);
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}

/** The workers share the application's port too, so they can take traffic while any of them is ready. */
export async function reasonsNoWorkerIsReady(peers: Peers, ownReasons: string[]): Promise<string[]> {
  if (ownReasons.length === 0) return [];
  const reasonsOf = async (id: number): Promise<[number, string[]][]> => {
    try {
      const answer = await peers.ask(id, PEER_PATHS.readiness, READINESS_TIMEOUT);
      return answer === undefined ? [] : [[id, JSON.parse(answer) as string[]]];
    } catch {
      return [[id, ['It does not answer.']]];
    }
  };
  const others = (await Promise.all((await peers.others()).map(reasonsOf))).flat();
  if (others.some(([, reasons]) => reasons.length === 0)) return [];
  return [[peers.ownId, ownReasons] as const, ...others].flatMap(([id, reasons]) =>
    reasons.map((reason) => `Worker ${id}: ${reason}`),
  );
}
