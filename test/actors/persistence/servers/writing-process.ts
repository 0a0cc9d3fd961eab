/**
 * Keeps giving twenty ledgers pairs of events, and appends to a file each pair that has been acknowledged. With a NATS URL
 * the ledgers are entities of a cluster, and SIGUSR2 pauses the process in a handler, just before that writes.
 */
import { appendFileSync } from 'node:fs';
import { joinCluster } from 'actorscope/cluster';
import { PersistentActor, postgresJournal, sqliteJournal, startPersistence } from 'actorscope/persistence';
import { ActorSystem } from 'actorscope/runtime';

const [name, location, file, servers] = process.argv.slice(2);
const record = (entry) => appendFileSync(file, `${JSON.stringify({ name, ...entry })}\n`);
let pauseWanted = false;
process.on('SIGUSR2', () => (pauseWanted = true));

class Ledger extends PersistentActor {
  entries = [];

  constructor(id) {
    super();
    this.persistenceId = id;
  }

  apply(event) {
    this.entries.push(event);
  }

  snapshot() {
    return this.entries;
  }

  restore(entries) {
    this.entries = entries;
  }

  async receive({ key }, sender) {
    const id = this.persistenceId;
    const paused = pauseWanted;
    pauseWanted = false;
    if (paused) {
      record({ pausing: id });
      process.kill(process.pid, 'SIGSTOP');
    }
    // `after` shows whether a writer has ever gone on from a state that was not the journal's.
    const written = this.persist({ key, after: this.entries.length }, { key, after: this.entries.length + 1 });
    if (paused) record({ resumed: await written.then(String, ({ reason }) => reason) });
    await written;
    record({ id, key });
    sender.tell(true);
  }
}

const system = new ActorSystem('app');
system.events.on('failure', () => {});
const storage = location.startsWith('postgres:') ? postgresJournal(location) : sqliteJournal(location);
await startPersistence(system, { storage, snapshotEvery: 14 });
const region =
  servers &&
  (await (await joinCluster(system, { servers, name, lease: 3000 })).region('ledgers', (id) => new Ledger(id)));
for (let number = 0; number < 20; number++) {
  const id = `ledger-${number}`;
  const ref = region ? region.entity(id) : system.spawn(() => new Ledger(id));
  void (async () => {
    for (let count = 0; ; count++)
      await ref
        .ask({ key: `${name} ${count}` }, { timeout: 2000 })
        .catch(() => new Promise((resolve) => setTimeout(resolve, 50)));
  })();
}
console.log('ready');
