import { Graph, layout, type EdgeLabel, type GraphLabel, type NodeLabel, type Point } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Flow, FlowEdge } from '../../api.js';
import { count } from '../../wording.js';
import { linkTo } from '../address.js';
import { useLive } from '../client.js';
import { whole } from '../format.js';
import { Card, Choice, Empty, Table, Waiting } from '../parts.js';
import { CHARACTER_WIDTH, Diagram, LINE_HEIGHT } from './diagram.js';
import type { ViewProps } from './view.js';

const MAX_TYPES = 4;
const MAX_LABEL_LENGTH = 36;

/** A flow whose nodes have a display name, which includes the system's name if there are several systems. */
type NamedFlow = Omit<Flow, 'nodes'> & { nodes: (Flow['nodes'][number] & { name: string })[] };

function truncated(text: string): string {
  return text.length <= MAX_LABEL_LENGTH ? text : `…${text.slice(1 - MAX_LABEL_LENGTH)}`;
}

function linesOf({ types }: FlowEdge): string[] {
  const lines = types
    .slice(0, MAX_TYPES)
    .map(([type]) => truncated(type))
    .sort();
  return types.length > MAX_TYPES ? [...lines, `and ${types.length - MAX_TYPES} more`] : lines;
}

function totalOf({ types }: FlowEdge): number {
  return types.reduce((sum, [, messages]) => sum + messages, 0);
}

function laidOut({ nodes, edges }: NamedFlow): Graph<GraphLabel, NodeLabel, EdgeLabel> {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: 'LR', nodesep: 44, ranksep: 70, edgesep: 30, marginx: 24, marginy: 24 });
  for (const { id, name } of nodes)
    graph.setNode(id, { width: truncated(name).length * CHARACTER_WIDTH + 36, height: 42 });
  for (const edge of edges) {
    const lines = linesOf(edge);
    const width = Math.max(...lines.map(({ length }) => length)) * CHARACTER_WIDTH + 12;
    graph.setEdge(edge.from, edge.to, { width, height: lines.length * LINE_HEIGHT + 8, labelpos: 'c' });
  }
  layout(graph);
  return graph;
}

/** An SVG path through the points, which leaves and reaches each point horizontally. */
function curve(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const last = points[index - 1];
      return last === undefined ? `M${x} ${y}` : `C${(last.x + x) / 2} ${last.y} ${(last.x + x) / 2} ${y} ${x} ${y}`;
    })
    .join('');
}

function FlowDiagram({ flow, full }: { flow: NamedFlow; full: boolean }): VNode {
  const graph = useMemo(
    () => laidOut(flow),
    [
      JSON.stringify(flow.edges.map((edge) => [edge.from, edge.to, linesOf(edge)])),
      flow.nodes.map(({ name }) => name).join(),
    ],
  );
  const maxTotal = Math.max(...flow.edges.map(totalOf));
  return (
    <Diagram class="flow" label="Which group sends to which" size={graph.graph()} full={full}>
      {flow.edges.map((edge) => {
        const label = graph.edge(edge.from, edge.to);
        const { points = [], width: boxWidth = 0, height: boxHeight = 0 } = label;
        const [from, to] = [graph.node(edge.from), graph.node(edge.to)];
        const side = Math.sign(to.x! - from.x!) / 2;
        // An edge that runs right to left is attached lower, so that it does not overlap one that runs left to right.
        const shift = side < 0 ? 12 : 0;
        const route =
          side === 0
            ? `M${from.x! - 20} ${from.y! + 21}C${from.x! - 50} ${from.y! + 70} ${from.x! + 50} ${from.y! + 70} ${from.x! + 20} ${from.y! + 21}`
            : curve([
                { x: from.x! + side * from.width, y: from.y! + shift },
                ...points.slice(1, -1),
                { x: to.x! - side * to.width, y: to.y! + shift },
              ]);
        const [x, y] = side === 0 ? [from.x!, from.y! + 56 + boxHeight / 2] : [label.x!, label.y!];
        return (
          <g key={`${edge.from} ${edge.to}`} class={edge.failed > 0 ? 'edge failing' : 'edge'}>
            <path d={route} stroke-width={1.25 + (2.25 * totalOf(edge)) / maxTotal} marker-end="url(#arrow)" />
            <rect x={x - boxWidth / 2} y={y - boxHeight / 2} width={boxWidth} height={boxHeight} rx="6" />
            {linesOf(edge).map((line, index) => (
              <text key={index} x={x} y={y - boxHeight / 2 + 4 + (index + 0.5) * LINE_HEIGHT}>
                {line}
              </text>
            ))}
          </g>
        );
      })}
      {flow.nodes.map(({ id, system, label, name }) => {
        const { x = 0, y = 0, width: boxWidth, height: boxHeight } = graph.node(id);
        return (
          <a
            key={id}
            class={system === null ? 'node outside' : 'node'}
            href={system === null ? undefined : linkTo('actors', { system, q: label })}
          >
            <rect
              x={x - boxWidth / 2}
              y={y - boxHeight / 2}
              width={boxWidth}
              height={boxHeight}
              rx={system === null ? 21 : 8}
            />
            <text x={x} y={y}>
              {truncated(name)}
            </text>
          </a>
        );
      })}
    </Diagram>
  );
}

export function FlowView({ about, parameters: { size = 'fit' } }: ViewProps): VNode {
  const answer = useLive('flow', {}, 3000);
  if (answer.data === undefined) return <Waiting answer={answer} />;
  const nodes = answer.data.nodes.map((node) => ({
    ...node,
    name: node.system !== null && about.systems.length > 1 ? `${node.system} ${node.label}` : node.label,
  }));
  const flow = { ...answer.data, nodes };
  if (flow.edges.length === 0)
    return <Empty>{about.tracing ? 'No message has been sampled yet.' : 'Tracing is off.'}</Empty>;
  const labels = new Map(flow.nodes.map(({ id, name }) => [id, name]));
  return (
    <>
      <Card
        title="Flow"
        aside={
          <>
            <span class="faint">from {count(flow.traces, 'sampled trace')}</span>
            <Choice label="Size" name="size" value={size} options={{ fit: 'Fit', full: 'Full size' }} />
          </>
        }
      >
        <div class="scroll">
          <FlowDiagram flow={flow} full={size === 'full'} />
        </div>
        <footer>
          A thicker line has more sampled messages, and a red one has a failure. Replies to asks are not shown.
          {flow.omitted > 0 && ` ${count(flow.omitted, 'rare connection')} left out.`}
        </footer>
      </Card>
      <Card title="Connections">
        <Table
          titles={['From', 'To', 'Message types', '#Sampled', '#Failed']}
          rows={flow.edges.map((edge) => [
            labels.get(edge.from),
            labels.get(edge.to),
            edge.types.map(([type, messages]) => `${type} × ${whole(messages)}`).join(', '),
            whole(totalOf(edge)),
            whole(edge.failed),
          ])}
        />
      </Card>
    </>
  );
}
