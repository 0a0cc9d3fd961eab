/** Hot path. Puts each event in an envelope on its way through XState's mailbox. */
import type { Carried, Envelope } from '../../probe/envelope.js';
import type { ActorProbe } from '../../probe/probe.js';
import { isMachine, STOPPED, type Event, type Link, type Mailbox, type Ref, type Snapshot } from './internals.js';
import { EventNotes } from './machines/event-notes.js';
import type { ActorView } from './view.js';

/** One event object may be sent twice, so nothing can be kept on the event itself. */
class EventEnvelope implements Envelope {
  readonly sender = undefined;
  state: unknown;

  constructor(
    readonly message: Event,
    readonly carried: Carried,
    readonly sentAt: number,
    /** Whether the event is processed on the sender's stack, with no wait. */
    readonly atOnce: boolean,
  ) {}
}

/** An event that was sent before the actor was observed has no envelope. */
function envelopeOf(item: unknown): EventEnvelope {
  return item instanceof EventEnvelope ? item : new EventEnvelope(item as Event, undefined, NaN, false);
}

function isStop(event: Event): boolean {
  return (event as Event | undefined)?.type === 'xstate.stop';
}

/** The first event in an active mailbox is being processed, and is not waiting. */
function waitingIn({ _active, _current }: Mailbox, withoutFirst = _active): EventEnvelope[] {
  const waiting: EventEnvelope[] = [];
  for (let link: Link | null = withoutFirst ? (_current?.next ?? null) : _current; link !== null; link = link.next)
    waiting.push(envelopeOf(link.value));
  return waiting.filter(({ message }) => !isStop(message));
}

/** Each recorded event needs two states as text, and the one before it is often the one after the last event. */
let lastState: { value: unknown; text: string } = { value: undefined, text: '' };

function stateOf(ref: Ref, { value, status }: Snapshot): string {
  if (value === undefined || !isMachine(ref)) return status;
  if (typeof value === 'string') return value;
  if (value !== lastState.value) lastState = { value, text: JSON.stringify(value) };
  return lastState.text;
}

/** Tells the probe if the actor has come to its end. */
export function noteEnd(ref: Ref, actor: ActorView): void {
  if (ref._processingStatus === STOPPED) actor.end(ref._snapshot);
}

/** Runs a start or a stop. XState keeps an error in the snapshot, and the probe sees only what is thrown. */
export function runPhase(
  ref: Ref,
  actor: ActorView,
  phase: 'start' | 'launch' | 'stop',
  carried: Carried,
  work: () => void,
): void {
  const lifecycle = actor.system.probe?.lifecycle;
  if (lifecycle === undefined) return work();
  let failure: { error: unknown } | undefined;
  try {
    void lifecycle.hook(actor, phase, carried, () => {
      work();
      const { status, error } = ref._snapshot!;
      if (status !== 'error' || failedInHandler.has(ref)) return undefined;
      failure = { error };
      throw error;
    });
  } catch (thrown) {
    if (failure === undefined) throw thrown;
  }
}

/** XState's start also handles the events that were sent before it. If one of those fails, the start has not failed. */
const failedInHandler = new WeakSet<Ref>();

const tapped = new WeakSet<Mailbox>();

/** XState gives an actor a new mailbox when it stops. */
export function tapMailbox(ref: Ref, actor: ActorView): void {
  const { mailbox } = ref;
  const { system } = actor;
  const { enqueue, _process: process, clear } = mailbox;
  actor.mailboxSize = waitingIn(mailbox).length;
  if (tapped.has(mailbox)) return;
  tapped.add(mailbox);

  function receive(probe: ActorProbe, envelope: EventEnvelope): void {
    const before = ref._snapshot!;
    const now = envelope.atOnce ? envelope.sentAt : system.clock.now();
    probe.mailboxChanged(actor.mailboxSize, now);
    probe.begin(envelope, envelope.sentAt, now);
    const annotations = system.probe?.annotations;
    const described = annotations?.hasSpan(envelope) === true;
    const notes = (actor.notes = described && actor.states !== undefined ? new EventNotes() : undefined);
    try {
      probe.within(envelope, process, envelope.message);
    } finally {
      const after = ref._snapshot!;
      actor.notes = undefined;
      if (described && annotations.hasSpan(envelope)) {
        const attributes = { 'xstate.state.before': stateOf(ref, before), 'xstate.state.after': stateOf(ref, after) };
        notes?.addTo(attributes);
        annotations.describe(envelope, attributes);
      }
      if (after.status === 'error' && before.status !== 'error') {
        failedInHandler.add(ref);
        probe.failed(envelope, after.error);
      }
      probe.end(envelope);
    }
  }

  mailbox.enqueue = (item) => {
    const event = item as Event;
    const { probe } = actor;
    const { run } = actor.root;
    const carried = run === undefined ? system.probe?.capture() : run.joined(system.probe?.capture());
    const now = probe === undefined ? NaN : system.clock.now();
    if (!isStop(event) && !actor.stopped) probe?.enqueued(event, carried, actor.mailboxSize + 1, now);
    const kept = actor.mailboxSize === 0 ? carried : (probe?.waitingWith?.(carried, actor.mailboxSize) ?? carried);
    if (!isStop(event)) actor.mailboxSize++;
    enqueue.call(mailbox, new EventEnvelope(event, kept, now, mailbox._active && mailbox._current === null));
  };

  mailbox._process = (item) => {
    const envelope = envelopeOf(item);
    const { message: event, carried } = envelope;
    const { probe } = actor;
    if (!isStop(event)) actor.mailboxSize--;
    actor.nodes = actor.states && ref._snapshot!._nodes;
    if (probe === undefined || actor.stopped) process(event);
    else if (isStop(event)) runPhase(ref, actor, 'stop', carried, () => process(event));
    else receive(probe, envelope);
    actor.nodes = undefined;
    noteEnd(ref, actor);
  };

  mailbox.clear = () => {
    // XState never clears the first event. An actor that is stopped during its start goes on to process it.
    const lost =
      actor.mailboxSize === 0 || actor.stopped ? [] : waitingIn(mailbox, mailbox._active || actor.beingStopped);
    clear.call(mailbox);
    actor.mailboxSize = actor.stopped ? 0 : actor.mailboxSize - lost.length;
    if (lost.length > 0) actor.probe?.mailboxChanged(actor.mailboxSize, system.clock.now());
    for (const { message, carried } of lost)
      system.probe?.within(carried, () => system.probe?.deadLetter('stopped', message, actor.path, actor));
  };
}
