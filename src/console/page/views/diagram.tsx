/** What the drawings of flows and of machines have in common. */
import type { GraphLabel } from '@dagrejs/dagre';
import type { ComponentChildren, VNode } from 'preact';

export const CHARACTER_WIDTH = 7.2;
export const LINE_HEIGHT = 16;

interface DiagramProps {
  readonly class: string;
  readonly label: string;
  readonly size: GraphLabel;
  /** Whether it keeps its size, and is not fitted to the page. */
  readonly full: boolean;
  readonly children: ComponentChildren;
}

/** An edge inside gets its arrowhead with `marker-end="url(#arrow)"`. */
export function Diagram({ class: name, label, size: { width = 0, height = 0 }, full, children }: DiagramProps): VNode {
  return (
    <svg
      class={full ? name : `${name} fitted`}
      width={width}
      height={height}
      viewBox={`0 0 ${width} ${height}`}
      role="group"
      aria-label={label}
    >
      <marker
        id="arrow"
        viewBox="0 0 10 10"
        refX="9"
        refY="5"
        markerWidth="11"
        markerHeight="11"
        markerUnits="userSpaceOnUse"
        orient="auto"
      >
        <path d="M0 0 10 5 0 10z" />
      </marker>
      {children}
    </svg>
  );
}
