import type { VNode } from 'preact';
import type { Figure, GroupRow, Period } from '../../api.js';
import { count, duration } from '../../wording.js';
import { replaceParameters, linkTo } from '../address.js';
import { percentile, rate, time, whole } from '../format.js';
import { Card, Choice } from '../parts.js';

const MAX_ROWS = 200;

interface Column {
  readonly title: string;
  readonly of: (row: GroupRow) => Figure;
  readonly format: (value: Figure) => string;
  /** The CSS class for a figure above 0. */
  readonly tone?: string;
}

function columnsFor(seconds: Figure): Record<string, Column> {
  return {
    actors: { title: 'Actors', of: (row) => row.running, format: whole },
    messages:
      seconds === null
        ? { title: 'Messages', of: (row) => row.messages, format: whole }
        : { title: 'Messages/s', of: (row) => row.messages / seconds, format: rate },
    mean: { title: 'Handler mean', of: (row) => row.processing.mean, format: time },
    p50: { title: 'p50', of: (row) => row.processing.p50, format: percentile },
    p99: { title: 'p99', of: (row) => row.processing.p99, format: percentile },
    wait: { title: 'Wait p99', of: (row) => row.waiting.p99, format: percentile },
    mailbox: { title: 'Mailbox', of: (row) => row.mailbox, format: whole, tone: 'warm' },
    errors: { title: 'Failures', of: (row) => row.errors, format: whole, tone: 'bad' },
    restarts: { title: 'Restarts', of: (row) => row.restarts, format: whole, tone: 'bad' },
    dead: { title: 'Dead letters', of: (row) => row.deadLetters, format: whole, tone: 'warm' },
  };
}

/** `sort` is a column's name, with `-` before it for the greatest first. */
export function Groups(props: { groups: GroupRow[]; seconds: Figure; period: Period; sort: string }): VNode {
  const { groups, seconds, period, sort } = props;
  const columns = new Map(Object.entries(columnsFor(seconds)));
  const [by, direction] = sort.startsWith('-') ? [sort.slice(1), -1] : [sort, 1];
  const figure = (row: GroupRow): number => columns.get(by)?.of(row) ?? -1;
  const tie = (row: GroupRow): number => (columns.has(by) ? (row.processing.mean ?? -1) : 0);
  const rows = groups.toSorted(
    (a, b) => direction * (figure(a) - figure(b) || tie(a) - tie(b) || a.group.localeCompare(b.group)),
  );
  const several = groups.some(({ system }) => system !== groups[0]!.system);
  const heading = (name: string, title: string): VNode => (
    <th
      key={name}
      class={name === 'group' ? undefined : 'figure'}
      aria-sort={name !== by ? undefined : direction > 0 ? 'ascending' : 'descending'}
    >
      <button
        onClick={() =>
          replaceParameters({ sort: (name === by ? direction > 0 : name !== 'group') ? `-${name}` : name })
        }
      >
        {title}
      </button>
    </th>
  );
  return (
    <Card
      title="Groups"
      aside={
        <Choice
          label="Period"
          name="period"
          value={period}
          options={{ minute: 'Last minute', all: 'Since the start' }}
        />
      }
    >
      <div class="scroll">
        <table aria-label="Groups">
          <thead>
            <tr>{[heading('group', 'Group'), ...[...columns].map(([name, { title }]) => heading(name, title))]}</tr>
          </thead>
          <tbody>
            {rows.slice(0, MAX_ROWS).map((row) => (
              <tr key={`${row.system}/${row.group}`}>
                <td class="name">
                  {several && <span class="faint">{row.system} </span>}
                  <a href={linkTo('actors', { system: row.system, q: row.group })}>{row.group}</a>
                </td>
                {[...columns].map(([name, { of, format, tone }]) => (
                  <td key={name} class={`figure ${of(row) ? (tone ?? '') : 'faint'}`}>
                    {format(of(row))}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <footer>
        {seconds === null ? 'Since each series began.' : `Over the last ${duration(Math.round(seconds) * 1000)}.`}
        {rows.length > MAX_ROWS && ` ${count(rows.length - MAX_ROWS, 'more group')} follow in this order.`}
      </footer>
    </Card>
  );
}
