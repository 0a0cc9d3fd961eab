/** Which group sends what to which, as the kept traces show it. */
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { findActor } from './actors.js';
import type { Flow, FlowEdge } from './api.js';
import type { KeptTrace } from './trace-buffer.js';

/** A graph with more is neither readable nor quick to lay out. */
const MAX_EDGES = 150;

type Node = Flow['nodes'][number];

function groupNode(system: string, label: string): Node {
  return { id: `${system}/${label}`, system, label };
}

function otherNode(label: string): Node {
  return { id: label, system: null, label };
}

function textOf({ attributes }: ReadableSpan, key: string): string | undefined {
  const value = attributes[key];
  return typeof value === 'string' ? value : undefined;
}

export function flowOf(traces: KeptTrace[]): Flow {
  const spans = traces.flatMap(({ spans: kept }) => kept.map(({ span }) => ({ span, root: kept[0]!.span })));
  const groups = new Map<string, string | undefined>();
  for (const { span } of spans) {
    const path = span.kind === SpanKind.CLIENT ? undefined : textOf(span, 'actor.path');
    if (path !== undefined) groups.set(textOf(span, 'actor.system') + path, textOf(span, 'actor.group'));
  }
  const senderOf = (span: ReadableSpan, root: ReadableSpan, system: string): Node => {
    const path = textOf(span, 'actor.sender.path');
    if (span.parentSpanContext?.isRemote === true) return otherNode('Another process');
    if (path === undefined) return otherNode(root.kind === SpanKind.SERVER ? 'Requests' : 'No actor');
    if (!groups.has(system + path)) {
      const [actor, observer] = findActor(system, path) ?? [];
      groups.set(system + path, observer?.monitorOf(actor)?.plan.group);
    }
    const group = groups.get(system + path);
    return group === undefined ? otherNode('A stopped actor') : groupNode(system, group);
  };

  const edges = new Map<string, { ends: [Node, Node]; types: Map<string, number>; total: number; failed: number }>();
  for (const { span, root } of spans) {
    const [system, group, type] = ['system', 'group', 'message.type'].map((key) => textOf(span, `actor.${key}`));
    if (span.kind !== SpanKind.CONSUMER || system === undefined || group === undefined || type === undefined) continue;
    const ends: [Node, Node] = [senderOf(span, root, system), groupNode(system, group)];
    const key = JSON.stringify(ends.map(({ id }) => id));
    const edge = edges.get(key) ?? { ends, types: new Map<string, number>(), total: 0, failed: 0 };
    edges.set(key, edge);
    edge.types.set(type, (edge.types.get(type) ?? 0) + 1);
    edge.total++;
    edge.failed += Number(span.status.code === SpanStatusCode.ERROR);
  }

  const shown = [...edges].sort(([, a], [, b]) => b.total - a.total).slice(0, MAX_EDGES);
  // By name, so that the picture holds still while the counts change.
  shown.sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    traces: traces.length,
    nodes: [...new Map(shown.flatMap(([, { ends }]) => ends.map((node) => [node.id, node] as const))).values()],
    edges: shown.map(([, { ends, types, failed }]): FlowEdge => {
      return { from: ends[0].id, to: ends[1].id, types: [...types].sort((a, b) => b[1] - a[1]), failed };
    }),
    omitted: edges.size - shown.length,
  };
}
