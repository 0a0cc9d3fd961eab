/** Runs a slice of one workload each time that its parent asks: `slices.js <workload> <on|off>`. */
import { instrument } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import { expectCount, scrape, totalIn } from '../contender.js';
import { Meter } from '../meter.js';
import { bare, telemetry } from '../ours.js';
import { asks, newFlows, PAIRS, pingPong, shortFlows, type Workload } from '../workloads.js';

const WORKLOADS: Record<string, [workload: Workload, ms: number, leastWarmUp?: number]> = {
  'new-flows': [newFlows, 20],
  'short-flows': [shortFlows, 20],
  'ping-pong-1': [pingPong(1, 'sync'), 20],
  'ping-pong-1000': [pingPong(1000, 'sync'), 150, 2 * PAIRS * 1000],
  async: [pingPong(1, 'async'), 20],
  ask: [asks, 20],
};

const [workload, ms, leastWarmUp] = WORKLOADS[process.argv[2]!]!;
const enabled = process.argv[3] === 'on';
// No flow is sampled or kept, as it is the others whose cost is measured.
const { metricsUrl } = await telemetry({ sampler: { tracesPerSecond: 0 }, tailSampling: { enabled, latency: '1h' } });
const contender = bare(instrument(new ActorSystem('bench'), { configFile: false, thresholds: { mailboxTime: '1h' } }));
let sent = 0;

async function answer(request: unknown): Promise<number> {
  if (request === 'slice') {
    const meter = new Meter(ms, leastWarmUp);
    sent += await workload(contender, meter);
    return meter.nanosecondsEach;
  }
  const text = await scrape(metricsUrl);
  expectCount('Messages', totalIn(text, 'actor_messages_processed_total'), sent);
  expectCount('Faults', totalIn(text, 'actorscope_errors_total'), 0);
  expectCount('Whether there are records', Math.sign(totalIn(text, 'actorscope_records_bytes')), Number(enabled));
  return 0;
}

process.on('message', (request) => void answer(request).then((figure) => process.send!(figure)));
process.on('disconnect', () => process.exit());
process.send!(0);
