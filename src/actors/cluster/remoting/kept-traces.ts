/**
 * Tells the other nodes of a trace that this node keeps, so that they keep their parts of it.
 *
 * The notice goes as a further field of a `handled` frame for an address at which nobody waits. Every release ignores such
 * a frame in silence, while it would report a new kind of frame as malformed, and NATS might refuse a new subject.
 */
import type { MemberList } from '../membership/member-list.js';
import type { Transport } from './transport.js';

export function announceKeptTrace(notice: string, self: string, members: MemberList, transport: Transport): void {
  for (const [name, { status }] of members.peers)
    if (name !== self && status !== 'down' && !transport.congested(name))
      transport.send(name, { kind: 'handled', to: '/temp/kept', kept: notice });
}
