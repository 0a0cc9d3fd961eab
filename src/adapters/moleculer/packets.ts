/**
 * Carries W3C headers in a field of their own in each request and event packet. Moleculer ignores a field that it does not
 * know, so `ctx.meta` and `ctx.headers` stay as the application has set them, also on a node without the middleware.
 */
import type { AdapterSystem } from '../adapter/index.js';
import type { Broker, Packet } from './broker.js';

/** These serializers of Moleculer 0.14 write only the fields of a fixed schema. */
const WITH_SCHEMA = /^(Avro|ProtoBuf|Thrift)Serializer$/;

export function dropsHeaders({ serializer, transit }: Broker): boolean {
  return transit !== undefined && WITH_SCHEMA.test(serializer.constructor.name);
}

/** The further chunks of a stream belong to the message that its first packet has begun. */
function beginsMessage(type: string, packet: Packet | undefined): boolean {
  const payload = packet?.payload;
  return (type === 'REQ' || type === 'EVENT') && typeof payload === 'object' && payload !== null && !payload.seq;
}

/** A copy, because Moleculer makes a stream's chunks from the first packet's payload. */
export function withContext(system: AdapterSystem, packet: Packet): Packet {
  if (!beginsMessage(packet.type, packet)) return packet;
  const traceContext = system.headers();
  return Object.keys(traceContext).length === 0 ? packet : { ...packet, payload: { ...packet.payload, traceContext } };
}

/** A message that came without headers begins a flow of its own, and does not join that of whoever started the broker. */
export function inContextOf<Result>(system: AdapterSystem, type: string, packet: Packet, work: () => Result): Result {
  return beginsMessage(type, packet)
    ? system.withHeaders(Object(packet.payload!.traceContext) as object, work)
    : work();
}
