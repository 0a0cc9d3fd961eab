/** Two sensors' lines are merged, parsed and handed to actors, no faster than those take them. Prints one trace. */
import { Readable } from 'node:stream';
import { instrument } from 'actorscope';
import { Actor, ActorSystem, type ActorRef } from 'actorscope/runtime';
import { askSink, instrumentedPipeline, merge, operator } from 'actorscope/streams';
import { startTestTelemetry } from 'actorscope/testing';

interface Reading {
  type: 'Reading';
  room: string;
  degrees: number;
}

class Room extends Actor<Reading> {
  private readonly latest = new Map<string, number>();

  receive({ room, degrees }: Reading, sender: ActorRef): void {
    this.latest.set(room, degrees);
    sender.tell('stored');
  }
}

async function* parse(lines: AsyncIterable<string>): AsyncIterable<Reading> {
  for await (const line of lines) {
    const [room = '', degrees] = line.split(' ');
    if (Number.isFinite(Number(degrees))) yield { type: 'Reading', room, degrees: Number(degrees) };
  }
}

// In a service, this is startTelemetry().
const telemetry = startTestTelemetry();
const system = instrument(new ActorSystem('house'));
const rooms = system.spawnRouter(() => new Room(), { size: 2, routing: { hashKey: ({ room }) => room } });

await instrumentedPipeline(
  { name: 'readings', traceable: true },
  merge(
    operator('cellar', Readable.from(['cellar 11', 'cellar ?', 'cellar 12'])),
    operator('attic', Readable.from(['attic 27', 'attic 29'])),
  ),
  parse,
  operator('store', askSink(rooms)),
);

const count = (name: string): number | undefined =>
  telemetry.metric('stream_operator_elements_total', { operator: name });
console.log(telemetry.spanTree().slice(0, 6).join('\n'));
console.log(
  `${count('parse')} lines, ${count('store')} readings, ${new Set(telemetry.spans().map(({ traceId }) => traceId)).size} traces`,
);
await system.terminate();
telemetry.shutdown();
