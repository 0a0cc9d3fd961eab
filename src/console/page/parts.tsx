/** The small pieces that the views share. */
import type { ComponentChildren, VNode } from 'preact';
import { replaceParameters, linkWith } from './address.js';
import type { PollResult } from './client.js';

export function Card(props: {
  title: ComponentChildren;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="card">
      <header>
        <h2>{props.title}</h2>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

/** Shown in place of a view that has no data yet. */
export function Waiting({ answer }: { answer: PollResult<unknown> }): VNode {
  return <Empty>{answer.problem?.message ?? 'Loading…'}</Empty>;
}

/**
 * A notice above data whose request now gets an error. If the process does not answer at all, `App` says so instead.
 */
export function Outdated({ answer: { problem } }: { answer: PollResult<unknown> }): VNode | null {
  return problem?.status ? <p class="notice-line">{problem.message} This is what was last seen.</p> : null;
}

export function Choice(props: {
  label: string;
  name: string;
  value: string;
  options: Record<string, string>;
  clears?: string;
}): VNode {
  return (
    <nav class="choice" aria-label={props.label}>
      {Object.entries(props.options).map(([value, text]) => (
        <a
          key={value}
          href={linkWith({ [props.name]: value, ...(props.clears && { [props.clears]: undefined }) })}
          aria-current={value === props.value}
        >
          {text}
        </a>
      ))}
    </nav>
  );
}

export function Search({ label, value = '' }: { label: string; value: string | undefined }): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      maxLength={1000}
      value={value}
      onInput={(event) => replaceParameters({ q: event.currentTarget.value })}
    />
  );
}

export function Pairs({ pairs }: { pairs: [string, ComponentChildren][] }): VNode {
  return (
    <dl class="pairs">
      {pairs.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A title that begins with `#` marks a column of figures. The `#` is not shown. */
export function Table({ titles, rows }: { titles: string[]; rows: ComponentChildren[][] }): VNode {
  const classOf = (column: number): string | undefined => (titles[column]!.startsWith('#') ? 'figure' : undefined);
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {titles.map((title, column) => (
              <th key={title} class={classOf(column)}>
                {title.replace(/^#/, '')}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells, row) => (
            <tr key={row}>
              {cells.map((cell, column) => (
                <td key={column} class={classOf(column)}>
                  {cell}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A bar from 0 to 1. */
export function Meter({ share }: { share: number }): VNode {
  return (
    <span class="meter" aria-hidden="true">
      <span style={{ width: `${(share || 0) * 100}%` }} />
    </span>
  );
}
