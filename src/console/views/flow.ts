/** Which group sends what to which, as the kept traces show it. */
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { runningObservers } from '../../telemetry/instrument/observer.js';
import type { Flow, FlowEdge } from '../api.js';
import type { BufferedTrace } from '../trace-buffer.js';

/** A graph with more is neither readable nor quick to lay out. */
const MAX_EDGES = 150;

type Node = Flow['nodes'][number];

function groupNode(system: string, label: string): Node {
  return { id: `${system}/${label}`, system, label };
}

function otherNode(label: string): Node {
  return { id: label, system: null, label };
}

function onlyActorAt(path: string): Node {
  const found = [...runningObservers].flatMap((observer) => {
    const group = observer.monitorOf(observer.system.actorAt(path))?.plan.group;
    return group === undefined ? [] : [groupNode(observer.system.name, group)];
  });
  return found.length === 1 ? found[0]! : otherNode('An unknown actor');
}

function textOf({ attributes }: ReadableSpan, key: string): string | undefined {
  const value = attributes[key];
  return typeof value === 'string' ? value : undefined;
}

export function flowOf(traces: BufferedTrace[]): Flow {
  const spans = traces.flatMap(({ spans: buffered }) =>
    buffered.map(({ span }) => ({ span, root: buffered[0]!.span })),
  );
  const byId = new Map(spans.map(({ span }) => [span.spanContext().spanId, span]));
  const live = new Map<string, Node>();
  const senderOf = (span: ReadableSpan, root: ReadableSpan): Node => {
    const path = textOf(span, 'actor.sender.path');
    // A path alone does not say which system it is in. The span of the handler that sent the message does.
    for (let above: ReadableSpan | undefined = span; above !== undefined;) {
      if (above.parentSpanContext?.isRemote === true && (above === span || above.kind !== SpanKind.SERVER))
        return otherNode('Another process');
      above = byId.get(above.parentSpanContext?.spanId ?? '');
      if (above === undefined || above.kind === SpanKind.CLIENT || textOf(above, 'actor.path') === undefined) continue;
      if (textOf(above, 'actor.path') === path)
        return groupNode(textOf(above, 'actor.system')!, textOf(above, 'actor.group')!);
      break;
    }
    if (path === undefined) return otherNode(root.kind === SpanKind.SERVER ? 'Requests' : 'No actor');
    if (!live.has(path)) live.set(path, onlyActorAt(path));
    return live.get(path)!;
  };

  const edges = new Map<string, { ends: [Node, Node]; types: Map<string, number>; total: number; failed: number }>();
  for (const { span, root } of spans) {
    const [system, group, type] = ['system', 'group', 'message.type'].map((key) => textOf(span, `actor.${key}`));
    if (span.kind !== SpanKind.CONSUMER || system === undefined || group === undefined || type === undefined) continue;
    const ends: [Node, Node] = [senderOf(span, root), groupNode(system, group)];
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
