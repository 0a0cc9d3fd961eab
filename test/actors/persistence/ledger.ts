import { PersistentActor } from 'actorscope/persistence';

/** Its state is the list of its events. A message is a function of the instance, whose result is the reply. */
export class Ledger extends PersistentActor {
  entries = [];
  applied = 0;

  constructor(id) {
    super();
    this.persistenceId = id;
  }

  apply(event) {
    this.applied++;
    this.entries.push(event);
  }

  async receive(work, sender) {
    sender.tell(await work(this));
  }
}

export class SnapshotLedger extends Ledger {
  snapshot() {
    return { entries: this.entries };
  }

  restore({ entries }) {
    this.entries = entries;
  }
}

export const entries = (ledger) => [...ledger.entries];
export const add =
  (...events) =>
  (ledger) =>
    ledger.persist(...events).then(() => entries(ledger));
