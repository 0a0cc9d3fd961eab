import { EventEmitter } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { listening } from './processes.js';

function attributesOf(list = []) {
  return Object.fromEntries(list.map(({ key, value }) => [key, Object.values(value)[0]]));
}

/** The fields of a protobuf message, by number. */
function fieldsOf(bytes) {
  const fields = {};
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      value += (bytes[at] & 127) * scale;
      if (bytes[at++] < 128) return value;
    }
  };
  while (at < bytes.length) {
    const tag = varint();
    const length = { 1: () => 8, 2: varint, 5: () => 4 }[tag & 7]?.();
    (fields[tag >> 3] ??= []).push(length === undefined ? varint() : bytes.subarray(at, (at += length)));
  }
  return fields;
}

/** An ExportTraceServiceRequest as its JSON form has it, as far as the tests look. */
function decodeTraces(bytes) {
  const each = (list, decode) => (list ?? []).map((item) => decode(fieldsOf(item)));
  const attributes = (list) =>
    each(list, (pair) => ({ key: String(pair[1]), value: { stringValue: fieldsOf(pair[2][0])[1]?.toString() } }));
  const span = (it) => ({
    traceId: it[1][0].toString('hex'),
    spanId: it[2][0].toString('hex'),
    parentSpanId: it[4]?.[0].toString('hex'),
    name: String(it[5]),
    kind: it[6][0],
    attributes: attributes(it[9]),
  });
  return {
    resourceSpans: each(fieldsOf(bytes)[1], (it) => ({
      resource: { attributes: attributes(fieldsOf(it[1][0])[1]) },
      scopeSpans: each(it[2], (scope) => ({ spans: each(scope[2], span) })),
    })),
  };
}

/** An OTLP/HTTP collector. Set `answer` to have it misbehave, and `maxBytes` to have it refuse larger requests. */
export async function otlpReceiver(create = createServer) {
  const receiver = { spans: [], metrics: [], requests: [], answer: undefined, maxBytes: Infinity };
  const server = create(async (request, response) => {
    const stream = request.headers['content-encoding'] === 'gzip' ? request.pipe(createGunzip()) : request;
    const bytes = await buffer(stream).catch(() => undefined);
    if (bytes === undefined) return;
    const record = { url: request.url, headers: request.headers, bytes, spans: 0 };
    receiver.requests.push(record);
    if (receiver.answer !== undefined) return receiver.answer(response);
    if (bytes.length > receiver.maxBytes) return response.writeHead(413).end();

    const json = request.headers['content-type'] === 'application/json';
    const body = json ? JSON.parse(bytes) : request.url.endsWith('/v1/metrics') ? {} : decodeTraces(bytes);
    for (const { resource, scopeSpans } of body.resourceSpans ?? []) {
      for (const span of scopeSpans.flatMap((scope) => scope.spans)) {
        record.spans++;
        receiver.spans.push({
          ...span,
          attributes: attributesOf(span.attributes),
          resource: attributesOf(resource.attributes),
        });
      }
    }
    for (const { scopeMetrics } of body.resourceMetrics ?? [])
      receiver.metrics.push(...scopeMetrics.flatMap((scope) => scope.metrics));
    response.end(json ? '{}' : undefined);
  });
  // It stands for another process, so the HTTP instrumentation in this one must not see it.
  server.emit = EventEmitter.prototype.emit.bind(server);
  receiver.port = await listening(server);
  receiver.url = `http://127.0.0.1:${receiver.port}`;
  return receiver;
}

/** The names from a span's root down to it. */
export function ancestry(spans, span) {
  const parent = spans.find(({ spanId, traceId }) => spanId === span.parentSpanId && traceId === span.traceId);
  return [...(parent ? ancestry(spans, parent) : span.parentSpanId ? ['(elsewhere)'] : []), span.name];
}
