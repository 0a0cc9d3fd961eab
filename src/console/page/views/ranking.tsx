import type { VNode } from 'preact';
import type { RankedBy } from '../../api.js';
import { linkWith } from '../address.js';
import { useLive } from '../client.js';
import { time, whole } from '../format.js';
import { Card, Choice, Empty, Meter, Table, Waiting } from '../parts.js';

const MEASURES: Record<RankedBy, string> = { messages: 'Messages', time: 'Time', mailbox: 'Mailbox' };

export function Ranking({ system, by: wanted }: { system: string; by: string | undefined }): VNode {
  const by = wanted === 'time' || wanted === 'mailbox' ? wanted : 'messages';
  const answer = useLive('ranking', { system, by }, 2000);
  const rows = answer.data;
  const most = Math.max(...(rows ?? []).map((row) => row[by]));
  return (
    <Card
      title="Busiest in about the last minute"
      aside={<Choice label="Rank by" name="by" value={by} options={MEASURES} />}
    >
      {rows === undefined ? (
        <Waiting answer={answer} />
      ) : rows.length === 0 ? (
        <Empty>No measured actor has had a message.</Empty>
      ) : (
        <Table
          titles={['Actor', '#Messages', '#In handlers', '#Fullest mailbox', 'Against the first']}
          rows={rows.map((row) => [
            <>
              <a href={linkWith({ system, path: row.path, id: undefined })}>{row.path}</a>{' '}
              {row.outlier && <span class="badge warning">outlier</span>}
            </>,
            whole(row.messages),
            time(row.time),
            whole(row.mailbox),
            <Meter key="share" share={row[by] / most} />,
          ])}
        />
      )}
      <footer>Choose an actor to see its figures and its settings.</footer>
    </Card>
  );
}
