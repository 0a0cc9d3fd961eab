/**
 * A node that keeps messaging every entity and a singleton. It appends to a file each handler's start, and each renewal
 * of its lease as the NATS client saw it. Times are on the machine's steady clock, which all processes share.
 */
import { appendFileSync } from 'node:fs';
import { Bucket } from '@nats-io/kv';
import { fencingToken, joinCluster } from 'actorscope/cluster';
import { Actor, ActorSystem } from 'actorscope/runtime';

const [node, servers, lease, file] = process.argv.slice(2);
const now = () => Number(process.hrtime.bigint()) / 1e6;
const record = (entry) => appendFileSync(file, `${JSON.stringify({ node, ...entry })}\n`);

const { put } = Bucket.prototype;
Bucket.prototype.put = async function (key, value, options) {
  const at = now();
  const revision = await put.call(this, key, value, options);
  if (key === `members.${node}` && JSON.parse(value).value !== null) record({ renewed: at });
  return revision;
};

let pauseWanted = false;
process.on('SIGUSR2', () => (pauseWanted = true));

class Recorder extends Actor {
  constructor(id) {
    super();
    this.id = id;
  }

  receive() {
    record({ at: now(), id: this.id, token: fencingToken(this.context) });
    if (!pauseWanted) return;
    // The worst moment: in a handler, with messages waiting behind it.
    pauseWanted = false;
    for (let n = 0; n < 5; n++) this.context.self.tell('waiting');
    process.kill(process.pid, 'SIGSTOP');
  }
}

const system = new ActorSystem('app');
const cluster = await joinCluster(system, { servers, name: node, lease: Number(lease), ignoreClusterUpdates: true });
const singleton = await cluster.singleton('boss', () => new Recorder('boss'));
const region = await cluster.region('things', (id) => new Recorder(id), { shards: 50 });
const refs = [singleton, ...Array.from({ length: 40 }, (_, n) => region.entity(`e${n}`))];
setInterval(() => refs.forEach((ref) => ref.tell('work')), 100);
console.log('ready');
