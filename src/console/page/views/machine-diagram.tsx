import type { NodeLabel, Point } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Machine } from '../../api.js';
import { time, whole } from '../format.js';
import { Diagram, LINE_HEIGHT } from './diagram.js';
import { boxId, countsOf, edgesOf, frameId, laidOut, shortName } from './machine-layout.js';

type Area = Partial<Pick<NodeLabel, 'x' | 'y' | 'width' | 'height'>>;

function Box({ area: { x = 0, y = 0, width = 0, height = 0 }, lines }: { area: Area; lines: string[] }): VNode {
  return (
    <>
      <rect x={x - width / 2} y={y - height / 2} width={width} height={height} rx="8" />
      {lines.map((line, index) => (
        <text key={index} x={x} y={y + (index - (lines.length - 1) / 2) * LINE_HEIGHT}>
          {line}
        </text>
      ))}
    </>
  );
}

/** A line through the first and the last point, which is rounded at the others. */
function rounded([first, ...rest]: Point[]): string {
  const bends = rest.slice(0, -1).map(({ x, y }, index) => {
    const next = rest[index + 1]!;
    return index === rest.length - 2
      ? `Q${x} ${y} ${next.x} ${next.y}`
      : `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return `M${first!.x} ${first!.y}${bends.join('') || `L${rest[0]!.x} ${rest[0]!.y}`}`;
}

function loop({ x = 0, y = 0, width }: NodeLabel, label: Area): string {
  const [side, far] = [x + width / 2, label.x ?? x + width];
  return `M${side} ${y - 26}C${far} ${y - 50} ${far} ${y + 50} ${side} ${y + 26}`;
}

export function MachineDiagram({ machine, full }: { machine: Machine; full: boolean }): VNode {
  const { chart } = machine;
  const { edges, graph } = useMemo(() => {
    const made = edgesOf(chart);
    return { edges: made, graph: laidOut(chart, made) };
  }, [JSON.stringify(chart)]);
  const counts = countsOf(edges, machine);
  const most = Math.max(1, ...counts.values());
  const figures = new Map(machine.states.map((state) => [state.name, state]));
  return (
    <Diagram class="flow machine" label="States and transitions" size={graph.graph()} full={full}>
      {chart.states
        .filter(({ name }) => graph.hasNode(frameId(name)))
        .map(({ name, type }) => (
          <g key={frameId(name)} class={`frame ${type}`}>
            <Box area={graph.node(frameId(name))} lines={[]} />
          </g>
        ))}
      {edges.map((edge) => {
        const label = graph.edge(boxId(edge.from), boxId(edge.to));
        const count = counts.get(edge) ?? 0;
        const route = edge.from === edge.to ? loop(graph.node(boxId(edge.from)), label) : rounded(label.points!);
        return (
          <g
            key={JSON.stringify([edge.from, edge.to])}
            class={edge.lines.length === 0 ? 'edge initial' : count > 0 ? 'edge taken' : 'edge'}
          >
            <path d={route} stroke-width={1.25 + (2.25 * count) / most} marker-end="url(#arrow)" />
            {edge.lines.length > 0 && <Box area={label} lines={[...edge.lines, `× ${whole(count)}`]} />}
          </g>
        );
      })}
      {chart.states.map((state) => {
        const { running = 0, mean = null, oldest = null } = figures.get(state.name) ?? {};
        const hasFigures = state.name !== '' && state.type !== 'history';
        const lines = hasFigures ? [`${whole(running)} here`, `longest ${time(oldest)}`, `mean ${time(mean)}`] : [];
        return (
          <g key={boxId(state.name)} class={`node ${state.type} ${running > 0 ? 'occupied' : 'outside'}`}>
            <Box area={graph.node(boxId(state.name))} lines={[shortName(state), ...lines]} />
          </g>
        );
      })}
    </Diagram>
  );
}
