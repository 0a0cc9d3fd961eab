import type { VNode } from 'preact';
import type { StreamRow } from '../../api.js';
import { count } from '../../wording.js';
import { useLive } from '../client.js';
import { percentile, time, whole } from '../format.js';
import { Card, Empty, Meter, Table, Waiting } from '../parts.js';

const MAX_SHOWN = 100;

function Stream({ stream: { name, running, failures, operators } }: { stream: StreamRow }): VNode {
  const work = operators.map(({ elements, processing }) => elements * (processing.mean ?? 0));
  const total = work.reduce((sum, ms) => sum + ms, 0);
  return (
    <Card
      title={name}
      aside={<span class="faint">{`${whole(running)} running, ${count(failures, 'failure')} since the start`}</span>}
    >
      <Table
        titles={['Operator', '#Elements', '#Mean', '#p99', '#Failures', 'Share of the work']}
        rows={operators.map(({ name: operator, elements, processing, failures: failed }, index) => [
          <>
            {operator} {total > 0 && work[index] === Math.max(...work) && <span class="badge warning">slowest</span>}
          </>,
          whole(elements),
          time(processing.mean),
          percentile(processing.p99),
          whole(failed),
          <Meter key={operator} share={work[index]! / total} />,
        ])}
      />
    </Card>
  );
}

export function StreamsView(): VNode {
  const answer = useLive('streams');
  const streams = answer.data;
  if (streams === undefined) return <Waiting answer={answer} />;
  if (streams.length === 0) {
    return (
      <Empty>
        No stream has run. Those that go through <code>instrumentedPipeline</code> appear here.
      </Empty>
    );
  }
  return (
    <>
      {streams.slice(0, MAX_SHOWN).map((stream) => (
        <Stream key={stream.name} stream={stream} />
      ))}
      {streams.length > MAX_SHOWN && <Empty>{count(streams.length - MAX_SHOWN, 'more stream')} not shown.</Empty>}
    </>
  );
}
