import type { VNode } from 'preact';
import { linkTo } from '../address.js';
import { useLive } from '../client.js';
import { time, whole } from '../format.js';
import { Card, Choice, Empty, Table, Waiting } from '../parts.js';
import { MachineDiagram } from './machine-diagram.js';
import type { ViewProps } from './view.js';

/** Laying out more would hold up the page for seconds. */
const MAX_DRAWN = { states: 120, transitions: 300 };

export function MachinesView({ about, parameters: { id = '', size = 'fit' } }: ViewProps): VNode {
  const answer = useLive('machines', { id });
  if (answer.data === undefined) return <Waiting answer={answer} />;
  const { all, shown } = answer.data;
  if (shown === null) {
    return (
      <Empty>
        No state machine has run. Those that go through <code>instrumentXState</code> appear here.
      </Empty>
    );
  }
  const { states, transitions } = shown.chart;
  return (
    <>
      {all.length > 1 && (
        <Card title="Machines">
          <Table
            titles={['Group', 'Class', '#Running']}
            rows={all.map((row) => [
              <a key="link" href={linkTo('machines', { id: row.id })} aria-current={row.id === shown.id}>
                {about.systems.length > 1 ? `${row.system} ${row.group}` : row.group}
              </a>,
              row.className,
              whole(row.running),
            ])}
          />
        </Card>
      )}
      <Card
        title={shown.group}
        aside={
          <>
            <span class="faint">{whole(shown.running)} running</span>
            <Choice label="Size" name="size" value={size} options={{ fit: 'Fit', full: 'Full size' }} />
          </>
        }
      >
        {states.length > MAX_DRAWN.states || transitions.length > MAX_DRAWN.transitions ? (
          <Empty>This machine is too large to draw. The tables have its figures.</Empty>
        ) : (
          <div class="scroll">
            <MachineDiagram machine={shown} full={size === 'full'} />
          </div>
        )}
        <footer>
          Counts and means are since the start. A frame holds nested states, and a dashed one parallel states.
        </footer>
      </Card>
      <Card title="States">
        <Table
          titles={['State', '#Here now', '#Longest there', '#Stays ended', '#Mean stay']}
          rows={shown.states.map(({ name, running, oldest, stays, mean }) => [
            name,
            whole(running),
            time(oldest),
            whole(stays),
            time(mean),
          ])}
        />
      </Card>
      {shown.transitions.length > 0 && (
        <Card title="Transitions">
          <Table
            titles={['From', 'To', '#Taken']}
            rows={shown.transitions.map(({ from, to, count }) => [from, to, whole(count)])}
          />
        </Card>
      )}
    </>
  );
}
