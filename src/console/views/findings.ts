/** What is wrong, in plain words. */
import { wallTime } from '../../probe/real-time.js';
import type { ActorMonitor } from '../../telemetry/instrument/monitor/actor-monitor.js';
import { runningObservers } from '../../telemetry/instrument/observer.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { Collection, Definition } from '../../telemetry/metrics/family.js';
import { shortened } from '../../telemetry/tracing/message-text.js';
import type { Finding, Overview } from '../api.js';
import type { Note } from '../chronicle.js';
import type { History } from '../history.js';
import type { Episode } from '../incidents.js';
import { count, duration, MOST_OF_A_KIND, seconds } from '../wording.js';
import { growingMailboxes } from './growth.js';
import { threadFindings } from './threads.js';

const SEVERITIES: Finding['severity'][] = ['critical', 'warning', 'notice'];
/** An episode is among the findings for this long after its last report, and then among the earlier ones. */
const CURRENT_FOR = 300_000;
const MAX_EARLIER = 50;
const LONG_WORD = /(\S{120})\S+/gu;

const EPISODES: Record<Episode['event'], [Finding['severity'], title: string, advice: string]> = {
  'ask-cycle': ['critical', 'A deadlock', 'Have one of them tell, or not await its ask.'],
  'restart-loop': ['critical', 'A restart loop', 'Past its limit, the supervisor stops it.'],
  'recovery-failed': [
    'critical',
    'An actor cannot recover',
    'Its failure has the cause: the journal, or its apply() or restore().',
  ],
  'slow-recovery': ['warning', 'A recovery was slow', 'Give the actor snapshot() and restore(), or check the journal.'],
  'given-up': ['warning', 'An actor was stopped after a failure', ''],
  'event-loop-blocked': ['critical', 'The event loop was blocked', 'Every other actor and request waited meanwhile.'],
  'mailbox-size': ['warning', 'A mailbox has passed its threshold', ''],
  'processing-time': ['warning', 'A handler was slow', ''],
  'mailbox-time': ['warning', 'Messages have waited long', ''],
  'dead-letter': ['warning', 'Messages were not delivered', ''],
  failure: ['notice', 'Handlers have failed', ''],
};

const LOSSES: [Definition, title: string, noun: string, advice: string][] = [
  [BUILT_IN.spansDropped, 'Spans have been dropped', 'span', 'Check the collector, or sample less.'],
  [BUILT_IN.seriesRefused, 'Series have been refused', 'time', 'Totals stay exact, but some count under _other.'],
  [BUILT_IN.linesDropped, 'Metric lines have been dropped', 'line', 'Check the server that takes them.'],
  [BUILT_IN.faults, 'Telemetry has had faults', 'fault', 'The log has the causes.'],
];

function addressOf({ actor }: ActorMonitor): Finding['actor'] {
  return { system: actor.system.name, path: actor.path };
}

function stuckHandlers(busy: ActorMonitor[]): Finding[] {
  const overdue = busy
    .map((monitor) => ({ monitor, age: monitor.system.clock.now() - (monitor.oldestHandler?.beganAt ?? NaN) }))
    .filter(({ monitor, age }) => age > (monitor.plan.thresholds.processingTime ?? Infinity))
    .sort((a, b) => b.age - a.age);
  const others = overdue.length - MOST_OF_A_KIND;
  return overdue.slice(0, MOST_OF_A_KIND).map(({ monitor, age }, index) => ({
    severity: 'critical',
    title: 'A handler is stuck',
    detail:
      `${monitor.path} has been handling ${shortened(monitor.oldestHandler!.type!)} for ${duration(age)}` +
      (Number.isNaN(monitor.actor.mailboxSize)
        ? '.'
        : `, with ${count(monitor.actor.mailboxSize, 'message')} behind it.`) +
      (index === 0 && others > 0 ? ` ${count(others, 'more actor')} like it are not listed.` : ''),
    actor: addressOf(monitor),
  }));
}

function hookAge({ oldestRun: run, system }: ActorMonitor): number {
  return run !== undefined && run.type === undefined ? system.clock.now() - run.beganAt : NaN;
}

function stuckHooks(busy: ActorMonitor[]): Finding[] {
  return busy
    .filter((monitor) => hookAge(monitor) > (monitor.plan.thresholds.processingTime ?? Infinity))
    .slice(0, MOST_OF_A_KIND)
    .map((monitor) => ({
      severity: 'critical',
      title: 'A start, restart or stop is stuck',
      detail: `${monitor.path} has been at it for ${seconds(hookAge(monitor))}, with ${count(monitor.actor.mailboxSize, 'message')} waiting.`,
      actor: addressOf(monitor),
    }));
}

function fromEpisodes(episodes: Episode[], stuck: Finding[]): Finding[] {
  return Object.entries(EPISODES).flatMap(([event, [severity, title, advice]]) =>
    episodes
      .filter((episode) => episode.event === event)
      .filter(({ path }) => event !== 'processing-time' || !stuck.some(({ actor }) => actor?.path === path))
      .slice(0, MOST_OF_A_KIND)
      .map(({ system, path, text, at, since, count: times, others, traceId }) => {
        const ago = `${seconds(wallTime() - at)} ago`;
        const what = event === 'restart-loop' ? `${path} was restarted five times or more within a minute` : text;
        const when =
          times === 1 || event === 'restart-loop'
            ? ago
            : `${count(times, 'time')} in ${seconds(at - since)}, last ${ago}`;
        return {
          severity,
          title,
          detail:
            `${what.replace(/^[a-z]/, (first) => first.toUpperCase())} (${when}${others ? ', with others of its class' : ''}). ${advice}`.trim(),
          actor: path === '' ? undefined : { system, path },
          traceId,
        };
      }),
  );
}

function timeouts(history: History): Finding[] {
  const { groups, seconds: period } = history.overview('minute');
  return groups
    .filter(({ askTimeouts }) => askTimeouts > 0)
    .sort((a, b) => b.askTimeouts - a.askTimeouts)
    .slice(0, MOST_OF_A_KIND)
    .map(({ group, askTimeouts }) => ({
      severity: 'warning',
      title: 'Asks time out',
      detail: `${count(askTimeouts, 'ask')} to ${group} got no reply ${period === null ? 'since the start' : `in the last ${seconds(period * 1000)}`}.`,
    }));
}

function unreachableMembers(): Finding[] {
  return [...runningObservers].flatMap(({ system: { name: system, cluster } }): Finding[] => {
    const lost =
      cluster?.membershipView().members.filter(({ status }) => status === 'unreachable' || status === 'down') ?? [];
    if (lost.length === 0) return [];
    const detail = `In ${system}, ${lost.map(({ name, status }) => `${name === cluster!.node ? 'this node' : name} is ${status}`).join(', ')}.`;
    return [{ severity: 'critical', title: 'The cluster has lost a member', detail }];
  });
}

function losses({ families }: Collection): Finding[] {
  return LOSSES.flatMap(([definition, title, noun, advice]) => {
    const points = families.get(definition)?.filter(({ value }) => value !== 0) ?? [];
    const total = points.reduce((sum, { value }) => sum + (value as number), 0);
    const causes = new Set(points.map(({ labels }) => Object.values(labels).at(-1)));
    const detail = `${count(total, noun)} since the start: ${[...causes].join(', ')}. ${advice}`;
    return total === 0 ? [] : [{ severity: 'warning', title, detail }];
  });
}

function shortWords(finding: Finding): Finding {
  return { ...finding, detail: finding.detail.replace(LONG_WORD, '$1…') };
}

function earlierFindings(episodes: Episode[], notes: Note[]): Finding[] {
  const ofNotes = notes.map(({ finding, since, at }): [number, Finding] => {
    const when = `${at - since < 1000 ? '' : `For ${seconds(at - since)}, until `}${seconds(wallTime() - at)} ago.`;
    return [at, { ...finding, detail: `${finding.detail} ${when}` }];
  });
  return [...episodes.map((episode): [number, Finding] => [episode.at, fromEpisodes([episode], [])[0]!]), ...ofNotes]
    .sort(([a], [b]) => b - a)
    .slice(0, MAX_EARLIER)
    .map(([, finding]) => shortWords(finding));
}

/** The present findings have the worst first. */
export function findings(
  collection: Collection,
  history: History,
  episodes: Episode[],
  notes: (Note & { readonly over: boolean })[],
): Pick<Overview, 'findings' | 'earlier'> {
  const busy = [...runningObservers].flatMap(({ watchdog }) => watchdog.busyActors());
  const stuck = [...stuckHandlers(busy), ...stuckHooks(busy), ...threadFindings()];
  const isCurrent = ({ at }: Episode): boolean => wallTime() - at < CURRENT_FOR;
  const past = fromEpisodes(episodes.filter(isCurrent), stuck);
  const growing = growingMailboxes(history.mailboxes);
  // An open page has finer readings of the mailboxes than the chronicle has.
  const noted = notes.flatMap(({ finding, over }) => (over || finding.title === growing[0]?.title ? [] : finding));
  // A circle of asks comes before the stuck handlers that it causes.
  const present = [
    ...past.filter(({ severity }) => severity === 'critical'),
    ...stuck,
    ...growing,
    ...noted,
    ...past.filter(({ severity }) => severity !== 'critical'),
    ...timeouts(history),
    ...unreachableMembers(),
    ...losses(collection),
  ];
  return {
    findings: present.map(shortWords).sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity)),
    earlier: earlierFindings(
      episodes.filter((episode) => !isCurrent(episode)),
      notes.filter(({ over }) => over),
    ),
  };
}
