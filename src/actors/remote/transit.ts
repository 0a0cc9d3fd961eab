/** Hot path. A message on its way to another node or thread. */
import type { Carried } from '../../probe/envelope.js';
import type { DeadLetterReason } from '../../probe/probe.js';
import { Receipt, type ActorRef, type Cell, type Kernel } from '../runtime/extension.js';

/**
 * A message with its sender and context, from `tell` until it is in a mailbox. If the sender is a `Receipt`, the
 * envelope holds it once, so that the message does not count as handled while it is in transit.
 */
export interface TransitEnvelope {
  readonly message: unknown;
  readonly sender: ActorRef | undefined;
  readonly carried: Carried;
}

export function transitEnvelope(message: unknown, sender: ActorRef | undefined, carried: Carried): TransitEnvelope {
  if (sender instanceof Receipt) sender.hold();
  return { message, sender, carried };
}

/** Call this once the message is in a mailbox. The mailbox then holds the receipt, so the envelope's hold ends. */
export function releaseReceipt({ sender }: Pick<TransitEnvelope, 'sender'>): void {
  if (sender instanceof Receipt) sender.release();
}

/** Makes a dead letter of it, in the context in which it was sent. */
export function dropInTransit(
  system: Kernel,
  reason: DeadLetterReason,
  { message, sender, carried }: TransitEnvelope,
  recipient: ActorRef,
  { cell, cause }: { cell?: Cell; cause?: unknown } = {},
): void {
  system.within(carried, () => system.deadLetter(reason, message, sender, recipient, cell, cause));
}
