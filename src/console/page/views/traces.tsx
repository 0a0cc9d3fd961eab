import type { VNode } from 'preact';
import { linkWith, type ViewParameters } from '../address.js';
import { useLive } from '../client.js';
import { clockTime, time, whole } from '../format.js';
import { Card, Choice, Empty, Meter, Search, Waiting } from '../parts.js';
import type { ViewProps } from './view.js';
import { Waterfall } from './waterfall.js';

const SELECTIONS = { recent: 'Recent', slow: 'Slowest', failed: 'Failed', kept: 'Kept' };

function TraceList({ show, q, actor }: ViewParameters): VNode {
  // Polling stops while a row has the focus, so that the list does not change under a keyboard user.
  const answer = useLive('traces', { show, q, actor }, 2000, () => document.querySelector('td :focus') !== null);
  const traces = answer.data;
  if (traces === undefined) return <Waiting answer={answer} />;
  if (traces.length === 0)
    return <Empty>The buffer has no such trace. It holds the latest that were sampled or kept.</Empty>;
  const longest = Math.max(...traces.map(({ duration }) => duration));
  return (
    <div class="scroll">
      <table aria-label="Traces">
        <thead>
          <tr>
            <th>Began</th>
            <th>First span</th>
            <th>Token</th>
            <th class="figure">Spans</th>
            <th class="figure">Duration</th>
            <td />
          </tr>
        </thead>
        <tbody>
          {traces.map(({ id, token, name, target, at, duration, spans, failed, kept }) => (
            <tr key={id}>
              <td class="faint">{clockTime(at)}</td>
              <td class="name">
                <a href={linkWith({ id })}>{name}</a> {target && <span class="faint">{target}</span>}{' '}
                {failed && <span class="badge critical">failed</span>}{' '}
                {kept && <span class="badge notice">kept: {kept}</span>}
              </td>
              <td class="name faint">
                <code>{token}</code>
              </td>
              <td class="figure">{whole(spans)}</td>
              <td class="figure">{time(duration)}</td>
              <td>
                <Meter share={duration / longest} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function TracesView({ about, parameters: { show = 'recent', q, actor, id, span } }: ViewProps): VNode {
  if (!about.tracing) return <Empty>Tracing is off.</Empty>;
  // While a trace is open the list is hidden, not unmounted, so that a paused list keeps its rows.
  return (
    <>
      {id !== undefined && <Waterfall key={id} id={id} selected={span} jaegerUrl={about.jaegerUrl} />}
      <div hidden={id !== undefined}>
        <Card
          title={actor === undefined ? 'Traces' : `Traces of ${actor}`}
          aside={
            <>
              <Search label="Trace id, token, span, route or actor" value={q} />
              <Choice label="Which traces" name="show" value={show} options={SELECTIONS} />
            </>
          }
        >
          <TraceList show={show} q={q} actor={actor} />
        </Card>
      </div>
    </>
  );
}
