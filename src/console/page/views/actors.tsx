import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ActorRow, Tree } from '../../api.js';
import { count } from '../../wording.js';
import { linkWith } from '../address.js';
import { useLive } from '../client.js';
import { time, whole } from '../format.js';
import { Card, Choice, Empty, Outdated, Search, Waiting } from '../parts.js';
import { ActorPanel } from './actor.js';
import { Ranking } from './ranking.js';
import type { ViewProps } from './view.js';

const PAGE = 50;
const MAX_ROWS = 5000;

/** How many children are shown of each open actor. The top level is under 0. */
type Open = ReadonlyMap<number, number>;

function ActorLink({ row, text, selected }: { row: ActorRow; text: string; selected: string | undefined }): VNode {
  return (
    <a
      class="actor"
      href={linkWith({ system: row.system, path: row.path, id: String(row.id) })}
      aria-current={row.path === selected}
    >
      <span class="name">{text}</span>
      <span class="faint">{row.className}</span>
      {row.handling !== null && row.handling.age >= 100 && (
        <span class="badge notice">busy {time(row.handling.age)}</span>
      )}
      {(row.mailbox ?? 0) > 0 && <span class="badge warning">{whole(row.mailbox)} waiting</span>}
    </a>
  );
}

function Flat({ rows, label, selected }: { rows: ActorRow[]; label: string; selected: string | undefined }): VNode {
  return (
    <ul class="tree" aria-label={label}>
      {rows.map((row) => (
        <li key={row.id}>
          <ActorLink row={row} text={row.path} selected={selected} />
        </li>
      ))}
    </ul>
  );
}

interface BranchProps {
  readonly tree: Tree;
  readonly parent: { id: number; path: string };
  readonly open: Open;
  readonly setOpen: (open: Open) => void;
  readonly selected: string | undefined;
}

function BranchList(props: BranchProps): VNode | null {
  const { tree, parent, open, setOpen, selected } = props;
  const branch = tree.branches[parent.id];
  if (branch === undefined) return null;
  const below = (id: number): number[] => [id, ...(tree.branches[id]?.rows.flatMap((row) => below(row.id)) ?? [])];
  const toggle = (id: number): void => {
    const closed = new Set(open.has(id) ? below(id) : []);
    setOpen(new Map([...open, [id, PAGE] as const].filter(([other]) => !closed.has(other))));
  };
  const rest = branch.total - branch.rows.length;
  return (
    <ul class="tree" aria-label={parent.path}>
      {branch.rows.map((row) => (
        <li key={row.id}>
          <div class="row">
            {row.children === 0 ? (
              <span class="toggle" />
            ) : (
              <button
                class="toggle"
                aria-expanded={open.has(row.id)}
                aria-label={`Children of ${row.path}`}
                onClick={() => toggle(row.id)}
              />
            )}
            <ActorLink row={row} text={row.path.slice(row.path.lastIndexOf('/') + 1)} selected={selected} />
            {row.children > 0 && <span class="faint count">{whole(row.children)}</span>}
          </div>
          {open.has(row.id) && <BranchList {...props} parent={row} />}
        </li>
      ))}
      {rest > 0 && (
        <li class="more faint">
          {whole(rest)} more.{' '}
          {branch.rows.length < MAX_ROWS && (
            <button onClick={() => setOpen(new Map(open).set(parent.id, Math.min(MAX_ROWS, branch.rows.length * 2)))}>
              Show more
            </button>
          )}
        </li>
      )}
    </ul>
  );
}

function LiveTree({ system, selected }: { system: string; selected: string | undefined }): VNode {
  const [open, setOpen] = useState<Open>(new Map([[0, PAGE]]));
  const answer = useLive(
    'tree',
    { system, path: selected, open: [...open].map(([id, rows]) => `${id}x${rows}`) },
    2000,
  );
  const tree = answer.data;
  const ancestors = tree?.ancestors ?? [];
  useEffect(() => setOpen(new Map([...ancestors.map((id) => [id, PAGE] as const), ...open])), [ancestors.join()]);
  if (tree === undefined) return <Waiting answer={answer} />;
  if (tree.total === 0) return <Empty>This system has no actors.</Empty>;
  const busiest = tree.busiest.filter(({ mailbox, handling }) => (mailbox ?? 0) > 1 || (handling?.age ?? 0) >= 100);
  return (
    <>
      <Outdated answer={answer} />
      <h3>{count(tree.total, 'actor')}</h3>
      <BranchList tree={tree} parent={{ id: 0, path: 'Tree' }} open={open} setOpen={setOpen} selected={selected} />
      <h3>Busiest now</h3>
      {busiest.length === 0 ? (
        <footer>None is behind.</footer>
      ) : (
        <Flat rows={busiest} label="Busiest" selected={selected} />
      )}
    </>
  );
}

function Matches({ system, q, selected }: { system: string; q: string; selected: string | undefined }): VNode {
  const answer = useLive('search', { system, q }, 2000);
  if (answer.data === undefined) return <Waiting answer={answer} />;
  const { rows, total } = answer.data;
  if (total === 0) return <Empty>No actor has this in its path, class or group.</Empty>;
  return (
    <>
      <h3>{total > rows.length ? `The first ${rows.length} of ${count(total, 'actor')}` : count(total, 'actor')}</h3>
      <Flat rows={rows} label="Matches" selected={selected} />
    </>
  );
}

export function ActorsView({
  about: { systems },
  parameters: { system = systems[0], path, id, q, by },
}: ViewProps): VNode {
  if (system === undefined) return <Empty>No system is instrumented.</Empty>;
  if (!systems.includes(system)) return <Empty>No instrumented system is named {system}.</Empty>;
  const options = Object.fromEntries(systems.map((name) => [name, name]));
  return (
    <div class="split">
      <Card title="Actors" aside={<Search label="Path, class or group" value={q} />}>
        {systems.length > 1 && <Choice label="System" name="system" clears="path" value={system} options={options} />}
        {q?.trim() ? (
          <Matches system={system} q={q} selected={path} />
        ) : (
          <LiveTree key={system} system={system} selected={path} />
        )}
      </Card>
      {path === undefined ? (
        <Ranking system={system} by={by} />
      ) : (
        <ActorPanel key={system + path + id} system={system} path={path} id={id} />
      )}
    </div>
  );
}
