import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { ChartPoint, Figure } from '../api.js';
import { clockTime, time } from './format.js';

const HEIGHT = 150;
const MIN_SECONDS_SHOWN = 30;

export interface Line {
  readonly label: string;
  /** The name of a colour in the style sheet. */
  readonly colour: string;
  readonly of: (point: ChartPoint) => Figure;
}

export interface ChartSpec {
  readonly title: string;
  readonly format: (value: Figure) => string;
  /** A logarithmic axis suits durations, which differ by many powers of ten. */
  readonly logarithmic?: boolean;
  readonly lines: Line[];
}

function colour(name: string): string {
  const probe = document.body.appendChild(document.createElement('i'));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

function options(
  { format, logarithmic, lines }: ChartSpec,
  onCursor: (index: number | undefined) => void,
): uPlot.Options {
  const axis = { stroke: colour('faint'), font: '11px Inter, system-ui, sans-serif', ticks: { show: false } };
  return {
    width: 300,
    height: HEIGHT,
    legend: { show: false },
    padding: [8, 24, 0, 0],
    cursor: { y: false, drag: { x: false, y: false } },
    hooks: { setCursor: [({ cursor }) => onCursor(cursor.idx ?? undefined)] },
    scales: {
      x: {
        range: (plot) => [
          Math.min(plot.data[0][0]!, plot.data[0][plot.data[0].length - 1]! - MIN_SECONDS_SHOWN),
          plot.data[0][plot.data[0].length - 1]!,
        ],
      },
      y: logarithmic ? { distr: 3, range: [0.005, 100_000] } : { range: (_, __, max) => [0, max * 1.15 || 1] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 80,
        grid: { show: false },
        values: (_, ticks) => ticks.map((tick) => clockTime(tick * 1000)),
      },
      {
        ...axis,
        size: 58,
        space: 32,
        grid: { stroke: colour('line'), width: 1 },
        values: (_, ticks) => ticks.map(logarithmic ? time : format),
        ...(logarithmic && { splits: [0.01, 1, 100, 10_000], filter: (_, ticks) => ticks }),
      },
    ],
    series: [
      {},
      ...lines.map(({ colour: name }, index): uPlot.Series => ({
        stroke: colour(name),
        fill: index === 0 && !logarithmic ? colour(name).replace('rgb(', 'rgba(').replace(')', ', 0.12)') : undefined,
        width: 1.75,
        spanGaps: true,
        points: { show: false },
      })),
    ],
  };
}

/** The legend has the latest values, or those under the pointer. */
export function Chart({ spec, points, theme }: { spec: ChartSpec; points: ChartPoint[]; theme: string }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [plot, setPlot] = useState<uPlot>();
  const [cursorIndex, setCursorIndex] = useState<number>();
  useEffect(() => {
    const element = frame.current!;
    const created = new uPlot(options(spec, setCursorIndex), [[], ...spec.lines.map(() => [])], element);
    const resizing = new ResizeObserver(() => created.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    setPlot(created);
    return () => {
      resizing.disconnect();
      created.destroy();
    };
  }, [theme]);
  useEffect(() => {
    plot?.setData([points.map(({ at }) => at / 1000), ...spec.lines.map(({ of }) => points.map(of))]);
  }, [plot, points]);

  const point = points.at(cursorIndex ?? -1);
  return (
    <section class="card chart" aria-label={spec.title}>
      <h2>{spec.title}</h2>
      <dl class="legend">
        {spec.lines.map((line) => (
          <div key={line.label}>
            <dd>{spec.format(point === undefined ? null : line.of(point))}</dd>
            <dt>
              <i style={{ background: `var(--${line.colour})` }} />
              {line.label}
            </dt>
          </div>
        ))}
      </dl>
      <div class="plot" ref={frame} aria-hidden="true" />
    </section>
  );
}
