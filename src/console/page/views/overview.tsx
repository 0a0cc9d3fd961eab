import type { VNode } from 'preact';
import type { Finding } from '../../api.js';
import { replaceParameters, linkTo } from '../address.js';
import { Chart, type ChartSpec } from '../chart.js';
import { useLive } from '../client.js';
import { percentile, rate, whole } from '../format.js';
import { Card, Empty, Waiting } from '../parts.js';
import { Groups } from './groups.js';
import type { ViewProps } from './view.js';

const CHARTS: ChartSpec[] = [
  {
    title: 'Messages',
    format: rate,
    lines: [{ label: 'a second', colour: 'blue', of: (it) => it.messages / it.seconds }],
  },
  {
    title: 'Latency',
    format: percentile,
    logarithmic: true,
    lines: [
      { label: 'handler p99', colour: 'blue', of: (it) => it.processing.p99 },
      { label: 'p50', colour: 'green', of: (it) => it.processing.p50 },
      { label: 'wait p99', colour: 'amber', of: (it) => it.waiting.p99 },
    ],
  },
  {
    title: 'Errors a second',
    format: rate,
    lines: [
      { label: 'failures', colour: 'red', of: (it) => it.errors / it.seconds },
      { label: 'dead letters', colour: 'violet', of: (it) => it.deadLetters / it.seconds },
    ],
  },
  {
    title: 'Mailboxes',
    format: whole,
    lines: [{ label: 'messages waiting', colour: 'amber', of: (it) => it.mailbox }],
  },
];

const FIRST_FINDINGS = 5;

function Findings({ findings, all }: { findings: Finding[]; all: boolean }): VNode {
  if (findings.length === 0) return <p class="all-well">Nothing needs attention.</p>;
  return (
    <Card
      title="Findings"
      aside={
        findings.length > FIRST_FINDINGS && (
          <button onClick={() => replaceParameters({ findings: all ? undefined : 'all' })}>
            {all ? 'Show the worst' : `Show all ${findings.length}`}
          </button>
        )
      }
    >
      <ol class="findings">
        {findings
          .slice(0, all ? undefined : FIRST_FINDINGS)
          .map(({ severity, title, detail, actor, traceId }, index) => (
            <li key={index}>
              <span class={`badge ${severity}`}>{severity}</span>
              <p>
                <strong>{title}.</strong> {detail}
              </p>
              <span class="actions">
                {traceId && <a href={linkTo('traces', { id: traceId })}>Trace</a>}
                {actor && <a href={linkTo('actors', actor)}>Actor</a>}
              </span>
            </li>
          ))}
      </ol>
    </Card>
  );
}

export function OverviewView({ parameters, theme, about }: ViewProps): VNode {
  const period = parameters.period === 'all' ? 'all' : 'minute';
  const answer = useLive('overview', { period });
  if (answer.data === undefined) return <Waiting answer={answer} />;
  const { findings, chart, groups, seconds } = answer.data;
  if (groups.length === 0 && findings.length === 0) {
    return about.systems.length === 0 ? (
      <Empty>
        No system is instrumented yet. Call <code>instrument(system)</code>, and its actors appear here.
      </Empty>
    ) : (
      <Empty>No actor is measured. Either none has been spawned, or the settings leave them out.</Empty>
    );
  }
  return (
    <>
      <Findings findings={findings} all={parameters.findings === 'all'} />
      <div class="charts">
        {CHARTS.map((spec) => (
          <Chart key={spec.title} spec={spec} points={chart} theme={theme} />
        ))}
      </div>
      <Groups groups={groups} seconds={seconds} period={period} sort={parameters.sort ?? '-p99'} />
    </>
  );
}
