import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SpanRow } from '../../api.js';
import { count } from '../../wording.js';
import { replaceParameters, linkTo, linkWith } from '../address.js';
import { get, useLive } from '../client.js';
import { clockTime, time } from '../format.js';
import { Card, Empty, Outdated, Pairs } from '../parts.js';

const MAX_INDENT = 16;

async function download(id: string): Promise<void> {
  const text = JSON.stringify(await get('jaeger-trace', { id }));
  const href = URL.createObjectURL(new Blob([text], { type: 'application/json' }));
  Object.assign(document.createElement('a'), { href, download: `trace-${id}.json` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function Attributes({ pairs }: { pairs: [string, string][] }): VNode {
  return (
    <dl class="attributes">
      {pairs.flatMap(([key, value]) => [<dt key={`k${key}`}>{key}</dt>, <dd key={`v${key}`}>{value}</dd>])}
    </dl>
  );
}

function Details({ row }: { row: SpanRow }): VNode {
  return (
    <div class="details">
      <div>
        <h3>Attributes</h3>
        <Attributes pairs={[['span id', row.id], ...row.attributes]} />
        {row.links.map((id) => (
          <a key={id} href={linkTo('traces', { id })}>
            Linked trace {id}
          </a>
        ))}
      </div>
      <div>
        <h3>Log lines and events</h3>
        {row.events.length === 0 && <p class="faint">None.</p>}
        {row.events.map(({ after, name, attributes }, index) => {
          const { 'log.severity': level, 'log.message': line } = Object.fromEntries(attributes);
          return (
            <div key={index} class="event">
              <p>
                <span class="faint">after {time(Math.max(0, after))}</span>{' '}
                <span class={`badge ${name === 'exception' ? 'critical' : 'notice'}`}>{level ?? name}</span> {line}
              </p>
              {line === undefined && <Attributes pairs={attributes} />}
            </div>
          );
        })}
      </div>
    </div>
  );
}

function Span({ row, total, open }: { row: SpanRow; total: number; open: boolean }): VNode {
  const place = (from: number, length: number): Record<string, string> => ({
    left: `${(100 * from) / total}%`,
    width: `${(100 * length) / total}%`,
  });
  const [, kind, subject = row.name] = /^(?:actor|stream)\.([\w-]+): (.*)$/s.exec(row.name) ?? [];
  return (
    <li>
      <button class="span" aria-expanded={open} onClick={() => replaceParameters({ span: open ? 'none' : row.id })}>
        <span class="name" style={{ paddingLeft: `${Math.min(row.depth, MAX_INDENT) * 14}px` }} title={row.name}>
          {kind && <span class="faint">{kind} </span>}
          {subject} {row.failed && <span class="badge critical">failed</span>}
          {row.running && <span class="badge warning">running</span>}
          {row.orphan && <span class="badge notice">parent elsewhere</span>}
        </span>
        <span class="track">
          {row.waited > 0 && <span class="bar waited" style={place(row.start - row.waited, row.waited)} />}
          <span
            class={`bar ${row.failed ? 'failed' : kind === 'receive' ? 'handling' : 'other'}`}
            style={place(row.start, row.duration)}
          />
        </span>
        <span class="figure warm">{row.waited > 0 && time(row.waited)}</span>
        <span class="figure">{time(row.duration)}</span>
      </button>
      {open && <Details row={row} />}
    </li>
  );
}

/** If no span is selected, the last failed span is expanded, because it is usually the cause of the failure. */
export function Waterfall({
  id,
  selected,
  jaegerUrl,
}: {
  id: string;
  selected: string | undefined;
  jaegerUrl: string | null;
}): VNode {
  const answer = useLive('trace', { id }, 2000);
  const [downloadError, setDownloadError] = useState<string>();
  const trace = answer.data;
  const actions = (
    <span class="actions">
      <a href={linkWith({ id: undefined, span: undefined })}>All traces</a>
      {jaegerUrl !== null && (
        <a href={`${jaegerUrl.replace(/\/+$/, '')}/trace/${encodeURIComponent(id)}`} target="_blank">
          Open in Jaeger
        </a>
      )}
      {trace && (
        <button onClick={() => void download(id).catch(({ message }: Error) => setDownloadError(message))}>
          Download JSON
        </button>
      )}
    </span>
  );
  if (trace === undefined) {
    return (
      <Card title="Trace" aside={actions}>
        <Empty>{answer.problem?.message ?? 'Loading…'}</Empty>
      </Card>
    );
  }
  const total = Math.max(...trace.rows.map(({ start, duration }) => start + duration));
  const open = selected ?? trace.rows.findLast(({ failed }) => failed)?.id;
  return (
    <Card title={`${trace.name} ${trace.target ?? ''}`.trim()} aside={actions}>
      <Outdated answer={answer} />
      {downloadError && <p class="notice-line">{downloadError}</p>}
      <Pairs
        pairs={[
          ['Began', clockTime(trace.at)],
          ['Duration', time(trace.duration)],
          ['Trace id', <code key="id">{trace.id}</code>],
          ['Token', trace.token === trace.id ? 'the trace id' : <code key="token">{trace.token}</code>],
          ...(trace.kept === undefined ? [] : [['Kept for', trace.kept] as [string, string]]),
        ]}
      />
      <div class="scroll">
        <div class="span ruler" aria-hidden="true">
          <span>{count(trace.spans, 'span')}</span>
          <span class="ticks">
            {[0, 0.25, 0.5, 0.75, 1].map((share) => (
              <span key={share}>{time(total * share)}</span>
            ))}
          </span>
          <span class="figure">In mailbox</span>
          <span class="figure">Duration</span>
        </div>
        <ol class="waterfall" aria-label="Spans">
          {trace.rows.map((row) => (
            <Span key={row.id} row={row} total={total} open={row.id === open} />
          ))}
        </ol>
      </div>
      <footer class="key">
        <i class="bar waited" /> in the mailbox <i class="bar handling" /> in the handler <i class="bar other" /> other
        spans
        <i class="bar failed" /> failed
        {trace.lost > 0 && `. Tail sampling had no room for ${count(trace.lost, 'span')}`}
        {trace.omitted > 0 && `. The buffer had no room for ${count(trace.omitted, 'span')}.`}
      </footer>
    </Card>
  );
}
