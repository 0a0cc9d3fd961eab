/** Places a machine's states and transitions. A compound state is a frame, with a box of its own for its edges. */
import { Graph, layout, type EdgeLabel, type GraphLabel, type NodeLabel } from '@dagrejs/dagre';
import type { Machine } from '../../api.js';
import { CHARACTER_WIDTH, LINE_HEIGHT } from './diagram.js';

type Chart = Machine['chart'];

const MAX_LABEL_LENGTH = 32;
const MAX_EVENTS = 3;
/** Wide enough for the figures, so that the picture stands still while they change. */
const LEAST_WIDTH = 150;

export interface ChartEdge {
  readonly from: string;
  readonly to: string;
  /** Its events. It has none if it leads to an initial state. */
  readonly lines: string[];
}

/** The graph's ids are prefixed, because a state may have any name, such as `constructor`. */
export function boxId(state: string): string {
  return `box ${state}`;
}

export function frameId(state: string): string {
  return `frame ${state}`;
}

export function shortName({ name, parent }: Chart['states'][number]): string {
  return shortened(parent ? name.slice(parent.length + 1) : name || 'machine');
}

function shortened(text: string): string {
  return text.length <= MAX_LABEL_LENGTH ? text : `${text.slice(0, MAX_LABEL_LENGTH - 1)}…`;
}

export function edgesOf({ states, transitions }: Chart): ChartEdge[] {
  const labels = new Map<string, Set<string>>();
  const labelsOf = (...ends: string[]): Set<string> => {
    const key = JSON.stringify(ends);
    return labels.get(key) ?? labels.set(key, new Set()).get(key)!;
  };
  const parallel = new Set(states.filter(({ type }) => type === 'parallel').map(({ name }) => name));
  for (const { name, parent, initial } of states) if (initial || parallel.has(parent!)) labelsOf(parent!, name);
  for (const { from, to, label } of transitions) labelsOf(from, to).add(shortened(label));
  return [...labels].map(([key, events]) => {
    const [from, to] = JSON.parse(key) as [string, string];
    const more = events.size > MAX_EVENTS ? [`and ${events.size - MAX_EVENTS} more`] : [];
    return { from, to, lines: [...[...events].slice(0, MAX_EVENTS), ...more] };
  });
}

/** Gives each counted pair of atomic states to the most specific edge that leads from the one to the other. */
export function countsOf(edges: ChartEdge[], { chart, transitions }: Machine): Map<ChartEdge, number> {
  const scopes = new Map(chart.states.map(({ name, parent, type }) => [name, type === 'history' ? parent! : name]));
  const holds = (outer: string, inner: string): boolean => outer === '' || `${inner}.`.startsWith(`${outer}.`);
  const laterRegions = chart.states
    .filter(({ type }) => type === 'parallel')
    .flatMap(({ name }) => chart.states.filter(({ parent, type }) => parent === name && type !== 'history').slice(1));
  const counts = new Map<ChartEdge, number>();
  for (const { from, to, count } of transitions) {
    const [edge] = edges
      .filter((it) => it.lines.length > 0 && holds(it.from, from) && holds(scopes.get(it.to)!, to))
      .sort((a, b) => b.from.length - a.from.length || scopes.get(b.to)!.length - scopes.get(a.to)!.length);
    if (edge === undefined) continue;
    // A transition into or out of a parallel state has a pair for each region, and counts with the first.
    const repeats = laterRegions.some(
      ({ name, parent }) =>
        (holds(name, to) && holds(scopes.get(edge.to)!, parent!)) ||
        (holds(name, from) && holds(edge.from, parent!) && !holds(parent!, to)),
    );
    if (!repeats) counts.set(edge, count + (counts.get(edge) ?? 0));
  }
  return counts;
}

export function laidOut({ states }: Chart, edges: ChartEdge[]): Graph<GraphLabel, NodeLabel, EdgeLabel> {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ compound: true });
  graph.setGraph({ rankdir: 'TB', nodesep: 36, ranksep: 28, edgesep: 24, marginx: 24, marginy: 24 });
  const framed = new Set(states.flatMap(({ parent }) => parent || []));
  for (const state of states) {
    const { name, parent } = state;
    const width = Math.max(LEAST_WIDTH, shortName(state).length * CHARACTER_WIDTH + 24);
    graph.setNode(boxId(name), name === '' ? { width: 80, height: 28 } : { width, height: 4 * LINE_HEIGHT + 4 });
    if (framed.has(name)) graph.setNode(frameId(name), { width: 0, height: 0 }).setParent(boxId(name), frameId(name));
    if (parent) graph.setParent(framed.has(name) ? frameId(name) : boxId(name), frameId(parent));
  }
  for (const { from, to, lines } of edges) {
    const width = Math.max(9, ...lines.map(({ length }) => length)) * CHARACTER_WIDTH + 12;
    const size = lines.length === 0 ? {} : { width, height: (lines.length + 1) * LINE_HEIGHT + 6 };
    graph.setEdge(boxId(from), boxId(to), { ...size, labelpos: 'c' });
  }
  layout(graph);
  return graph;
}
