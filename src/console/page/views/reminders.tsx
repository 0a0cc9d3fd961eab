import type { VNode } from 'preact';
import type { RemindersRow } from '../../api.js';
import { linkTo } from '../address.js';
import { useLive } from '../client.js';
import { clockTime, time, whole } from '../format.js';
import { Card, Empty, Pairs, Table, Waiting } from '../parts.js';

function OneSystem({ row: { system, scheduler, storageErrors, regions, failures } }: { row: RemindersRow }): VNode {
  const figures: [string, string][] =
    scheduler === null
      ? [['Scheduler', 'not on this node']]
      : [
          ['Pending', whole(scheduler.pending)],
          ['Being delivered', whole(scheduler.delivering)],
          ['The oldest of those is due for', time(scheduler.overdue)],
        ];
  return (
    <>
      <Card
        title={`The reminders of ${system}`}
        aside={<a href={linkTo('traces', { q: 'actor.reminder' })}>Their traces</a>}
      >
        <Pairs pairs={[...figures, ['Errors of the store', whole(storageErrors)]]} />
        {regions.length === 0 ? (
          <Empty>This process has delivered none yet.</Empty>
        ) : (
          <Table
            titles={['Region', '#Delivered', '#Retried', '#Failed', '#Mean lateness']}
            rows={regions.map(({ region, delivered, retried, failed, lateness }) => [
              region,
              whole(delivered),
              whole(retried),
              whole(failed),
              time(lateness),
            ])}
          />
        )}
      </Card>
      {failures.length > 0 && (
        <Card title="The latest that have failed for good">
          <Table
            titles={['At', 'Region', 'Entity', 'Key', 'Reason']}
            rows={failures.map(({ at, region, entity, key, reason }) => [clockTime(at), region, entity, key, reason])}
          />
        </Card>
      )}
    </>
  );
}

export function RemindersView(): VNode {
  const answer = useLive('reminders');
  if (answer.data === undefined) return <Waiting answer={answer} />;
  if (answer.data.length === 0) return <Empty>No instrumented system has reminders.</Empty>;
  return (
    <>
      {answer.data.map((row, index) => (
        <OneSystem key={index} row={row} />
      ))}
    </>
  );
}
