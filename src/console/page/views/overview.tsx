import type { VNode } from 'preact';
import type { Finding } from '../../api.js';
import { replaceParameters, linkTo } from '../address.js';
import { Chart, type ChartSpec } from '../chart.js';
import { useLive } from '../client.js';
import { megabytes, percent, percentile, rate, whole } from '../format.js';
import { Card, Choice, Empty, Table, Waiting } from '../parts.js';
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

const PROCESS_CHARTS: ChartSpec[] = [
  {
    title: 'Event loop',
    format: percent,
    lines: [{ label: 'busy', colour: 'red', of: (it) => it.process?.busy ?? null }],
  },
  {
    title: 'Memory',
    format: megabytes,
    lines: [
      { label: 'heap', colour: 'blue', of: (it) => it.process?.heapBytes ?? null },
      { label: 'resident', colour: 'violet', of: (it) => it.process?.residentBytes ?? null },
    ],
  },
];

const CHART_SPANS = { live: 'Live', hour: 'Last hour' };
const FIRST_FINDINGS = 5;

/** `parameter` is the one in the address that says whether all are shown. */
function Findings(props: { title: string; parameter: string; findings: Finding[]; all: boolean }): VNode {
  const { findings, all } = props;
  return (
    <Card
      title={props.title}
      aside={
        findings.length > FIRST_FINDINGS && (
          <button onClick={() => replaceParameters({ [props.parameter]: all ? undefined : 'all' })}>
            {all ? 'Show fewer' : `Show all ${findings.length}`}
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
  const span = parameters.chart === 'hour' ? 'hour' : 'live';
  const answer = useLive('overview', { period, chart: span });
  if (answer.data === undefined) return <Waiting answer={answer} />;
  const { findings, earlier, chart, groups, seconds, threads } = answer.data;
  if (groups.length === 0 && findings.length === 0 && earlier.length === 0) {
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
      {findings.length === 0 ? (
        <p class="all-well">Nothing needs attention.</p>
      ) : (
        <Findings title="Findings" parameter="findings" findings={findings} all={parameters.findings === 'all'} />
      )}
      {earlier.length > 0 && (
        <Findings
          title="Earlier in the last hour"
          parameter="earlier"
          findings={earlier}
          all={parameters.earlier === 'all'}
        />
      )}
      <div class="actions">
        <Choice label="Period of the charts" name="chart" value={span} options={CHART_SPANS} />
      </div>
      <div class="charts">
        {[...CHARTS, ...(span === 'hour' ? PROCESS_CHARTS : [])].map((spec) => (
          <Chart key={spec.title} spec={spec} points={chart} theme={theme} />
        ))}
      </div>
      {threads !== undefined && (
        <Card title="Threads">
          <Table
            titles={['System', '#Thread', '#Busy', '#Heap', '#Replaced']}
            rows={threads.map((it) => [
              it.system,
              whole(it.thread),
              percent(it.busy),
              megabytes(it.heapBytes),
              whole(it.restarts),
            ])}
          />
        </Card>
      )}
      <Groups groups={groups} seconds={seconds} period={period} sort={parameters.sort ?? '-p99'} />
    </>
  );
}
