/** Each alert, firing and not firing, by `promtool test rules`. Series have a sample each 15 s. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { page } from '../support/docs.js';
import { folderWith, ROOT } from '../support/processes.js';
import { promtool } from '../support/servers.js';

const FILES = ['actorscope', 'kubernetes'].map((name) => `config/prometheus/${name}.rules.yml`);
const RULES = FILES.flatMap((file) => parse(page(file)).groups.flatMap(({ rules }) => rules)).filter(
  ({ alert }) => alert,
);

const ofGroup = (name, further = '') =>
  `${name}{job="j",instance="i",actor_system="s",actor_group="g"${further && `,${further}`}}`;
const ofPod = (name, further) => `${name}{namespace="n",pod="p",${further}}`;
const durations = (fast, all) => ({
  [ofGroup('actor_processing_duration_seconds_bucket', 'le="1"')]: `0+${fast}x80`,
  [ofGroup('actor_processing_duration_seconds_bucket', 'le="5"')]: `0+${all}x80`,
  [ofGroup('actor_processing_duration_seconds_bucket', 'le="+Inf"')]: `0+${all}x80`,
});
const stays = (oldest, usualBound, outcome = 'ok') => ({
  [ofGroup('actor_state_oldest_seconds', 'actor_state="a"')]: oldest,
  [ofGroup('actor_state_duration_seconds_bucket', `actor_state="a",le="${usualBound}"`)]: '0+5x80',
  [ofGroup('actor_state_duration_seconds_bucket', 'actor_state="a",le="+Inf"')]: '0+5x80',
  [ofGroup('actor_run_duration_seconds_count', `outcome="${outcome}"`)]: '0+5x80',
});
const mailbox = (values) => ({ [ofGroup('actor_mailbox_size')]: values });
const errors = (step) => ({
  [ofGroup('actor_errors_total')]: `0+${step}x80`,
  [ofGroup('actor_messages_processed_total')]: '0+100x80',
});
const restarts = (running) => ({
  [ofGroup('actor_restarts_total')]: '0x70 1+1x9',
  [ofGroup('actor_running')]: `${running}x80`,
});
const deadLetters = (reason, values) => ({ [ofGroup('actor_dead_letters_total', `reason="${reason}"`)]: values });
const ofWorker = (letters, uptime) => ({
  [ofGroup('actor_dead_letters_total', 'reason="stopped",actorscope_worker="2"')]: letters,
  'actorscope_uptime_seconds{job="j",instance="i",actorscope_worker="2"}': uptime,
});
const asks = (ok) => ({
  [ofGroup('actor_ask_duration_seconds_count', 'outcome="ok"')]: `0+${ok}x80`,
  [ofGroup('actor_ask_duration_seconds_count', 'outcome="timeout"')]: '0+1x80',
});
const dropped = (name, values) => ({ [`actorscope_${name}_total{job="j",instance="i"}`]: values });
const ofType = (failures) => ({
  [ofGroup('actor_message_failures_total', 'actor_message_type="A"')]: `0+${failures}x80`,
  [ofGroup('actor_messages_processed_total', 'actor_message_type="A"')]: '0+10x80',
  [ofGroup('actor_messages_processed_total', 'actor_message_type="B"')]: '0+1000x80',
});
const heap = (values) => ({ 'v8js_memory_heap_used{instance="i",otel_scope_name="actorscope"}': values });
const requests = (ok) => ({
  'http_server_request_duration_seconds_count{http_route="/a",http_response_status_code="200"}': `0+${ok}x80`,
  'http_server_request_duration_seconds_count{http_route="/a",http_response_status_code="503"}': '0+1x80',
});
const views = (upAtA, leadsB, upAtB) => ({
  'actor_cluster_members{instance="a",status="up"}': upAtA,
  'actor_cluster_members{instance="b",status="up"}': upAtB,
  'actor_cluster_leader{instance="a"}': '1x80',
  'actor_cluster_leader{instance="b"}': leadsB,
});
const pod = (ready, restarted, terminated = '0x80') => ({
  [ofPod('kube_pod_status_ready', 'condition="true"')]: ready,
  [ofPod('kube_pod_container_status_restarts_total', 'container="c"')]: restarted,
  [ofPod('kube_pod_container_status_terminated', 'container="c"')]: terminated,
});

/** For each alert, the series with which it fires at 20 minutes, and those with which it does not. */
const CASES = {
  ActorMailboxGrowing: {
    fires: [mailbox('0+10x80')],
    quiet: [mailbox('5000x80'), mailbox('5000-10x80'), mailbox('0+1x80'), mailbox('0+200x3 '.repeat(21))],
  },
  ActorHandlerSlow: { fires: [durations(90, 100)], quiet: [durations(999, 1000)] },
  ActorHandlerStuck: {
    fires: [{ [ofGroup('actor_processing_oldest_seconds')]: '0x74 15+15x5' }],
    quiet: [{ [ofGroup('actor_processing_oldest_seconds')]: '20x80' }],
  },
  ActorStateStuck: {
    fires: [stays('0+15x80', 5)],
    quiet: [stays('200x80', 5), stays('0+15x80', 900), stays('0+15x80', 5, 'cancelled')],
  },
  ActorAskCycle: {
    fires: [{ [ofGroup('actor_events_total', 'event="ask-cycle"')]: '_x75 1x5' }],
    quiet: [
      { [ofGroup('actor_events_total', 'event="ask-cycle"')]: '1x80' },
      { [ofGroup('actor_events_total', 'event="mailbox-time"')]: '0+1x80' },
    ],
  },
  ActorErrors: { fires: [errors(10), { [ofGroup('actor_errors_total')]: '0+1x80' }], quiet: [errors(2)] },
  ActorRestartLoop: {
    fires: [
      restarts(1),
      restarts(0),
      // A process whose actor was given up on before the first scrape.
      {
        [ofGroup('actor_restarts_total')]: '_x78 10x2',
        [ofGroup('actor_running')]: '_x78 0x2',
        'up{job="j",instance="i"}': '_x78 1x2',
        'actorscope_uptime_seconds{job="j",instance="i"}': '_x78 9+15x2',
      },
    ],
    quiet: [restarts(1000)],
  },
  ActorDeadLetters: {
    fires: [
      deadLetters('stopped', '0+1x80'),
      deadLetters('mailbox-full', '_x75 500x5'),
      ofWorker('_x75 500x5', '9000+15x80'),
    ],
    quiet: [
      deadLetters('no-sender', '0+100x80'),
      deadLetters('stopped', '500x80'),
      // An old total, of a worker that was missing from the scrapes of five minutes ago.
      ofWorker('500x55 stale _x5 500x18', '9000x55 stale _x5 9999x18'),
      // An old total, in a process that Prometheus has only now found.
      { ...deadLetters('stopped', '_x75 500x5'), 'up{job="j",instance="i"}': '_x75 1x5' },
    ],
  },
  ActorAskTimeouts: { fires: [asks(10)], quiet: [asks(1000)] },
  ActorGivenUp: {
    fires: [{ [ofGroup('actor_given_up_total', 'top_level="true"')]: '_x75 1x5' }],
    quiet: [{ [ofGroup('actor_given_up_total', 'top_level="false"')]: '0+1x80' }],
  },
  ActorHot: {
    fires: [{ [ofGroup('actor_hot_processing_seconds', 'actor_path="p"')]: '50x80' }],
    quiet: [{ [ofGroup('actor_hot_processing_seconds', 'actor_path="p"')]: '5x70 50x10' }],
  },
  ActorMessageTypeFailing: { fires: [ofType(9)], quiet: [ofType(2)] },
  EventLoopBlocked: {
    fires: [
      { [ofGroup('actor_event_loop_blocked_seconds_total')]: '0+1x80' },
      { 'actor_event_loop_blocked_seconds_total{job="j",instance="i"}': '_x75 9x5' },
    ],
    quiet: [{ [ofGroup('actor_event_loop_blocked_seconds_total')]: '50x75 51x5' }],
  },
  EventLoopSaturated: {
    fires: [{ 'nodejs_eventloop_utilization{instance="i"}': '1x80' }],
    quiet: [{ 'nodejs_eventloop_utilization{instance="i"}': '0.5x75 1x5' }],
  },
  HeapGrowing: {
    fires: [heap('1e8+1e7x80')],
    quiet: [heap('3e8+1e8x3 '.repeat(21)), heap('1e7+1e6x80'), heap('3e8x50 9e8x30')],
  },
  HttpRouteFailing: { fires: [requests(10)], quiet: [requests(1000)] },
  ActorscopeTelemetryDropped: {
    fires: ['spans_dropped', 'series_refused', 'lines_dropped'].map((name) => dropped(name, '0+5x80')),
    quiet: [dropped('spans_dropped', '0x40 5x40')],
  },
  ActorClusterMemberUnreachable: {
    fires: [{ 'actor_cluster_member_reachable{instance="a",actor_member="b"}': '1x70 0 stale' }],
    quiet: [{ 'actor_cluster_member_reachable{instance="a",actor_member="b"}': '1x70 stale' }],
  },
  ActorClusterNodesDisagree: {
    fires: [views('3x80', '0x80', '0x80'), views('2x80', '1x80', '2x80')],
    quiet: [views('3x80', '0x80', '3x78 2x2')],
  },
  ActorRecoveryFailing: {
    fires: [{ [ofGroup('actor_events_total', 'event="recovery-failed"')]: '_x75 1x5' }],
    quiet: [{ [ofGroup('actor_events_total', 'event="recovery-failed"')]: '1x80' }],
  },
  ActorRecoverySlow: {
    fires: [{ [ofGroup('actor_events_total', 'event="slow-recovery"')]: '0x70 1x10' }],
    quiet: [{ [ofGroup('actor_events_total', 'event="recovery-failed"')]: '0+1x80' }],
  },
  ActorRemindersLate: {
    fires: [
      { [ofGroup('actor_reminders_overdue_seconds')]: '0+15x80' },
      { [ofGroup('actor_reminders_storage_errors_total')]: '0+3x80' },
    ],
    quiet: [
      {
        [ofGroup('actor_reminders_overdue_seconds')]: '50x80',
        [ofGroup('actor_reminders_storage_errors_total')]: '0x76 9x4',
      },
    ],
  },
  ActorRemindersFailed: {
    fires: [{ [ofGroup('actor_reminders_attempts_total', 'outcome="failed"')]: '_x78 1x2' }],
    quiet: [
      {
        [ofGroup('actor_reminders_attempts_total', 'outcome="failed"')]: '1x80',
        [ofGroup('actor_reminders_attempts_total', 'outcome="retried"')]: '0+1x80',
      },
    ],
  },
  PodNotReady: {
    fires: [pod('1x70 0x10', '0x80')],
    quiet: [
      pod('1x80', '0x80'),
      pod('1x70 0x10', '0x80', '0x70 1x10'),
      { ...pod('0x80', '0x80'), [ofPod('kube_pod_status_phase', 'phase="Failed"')]: '1x80' },
    ],
  },
  ContainerCrashLooping: {
    fires: [pod('0x80', Array.from({ length: 81 }, (_, step) => 9 + Math.floor(step / 21)).join(' '), '1x80')],
    quiet: [pod('1x80', '0x60 1x20'), pod('1x80', '0 1 2 3 4x76')],
  },
  ContainerRestarting: {
    fires: [pod('1x80', Array.from({ length: 81 }, (_, step) => step >> 3).join(' '))],
    quiet: [pod('1x80', '0x60 1x20'), pod('_x75 1x5', '_x75 0 0 1 1 1 1', '_x75 0x5'), pod('0x80', '0+1x80', '1x80')],
  },
};

it('has cases for every alert, and every alert says what it means and what to do', () => {
  expect(Object.keys(CASES).sort()).toEqual(RULES.map(({ alert }) => alert).sort());
  for (const { annotations } of RULES) expect(Object.keys(annotations)).toEqual(['summary', 'description', 'action']);
});

it.each(Object.entries(CASES))('%s fires when it should, and only then', async (alert, { fires, quiet }) => {
  const test = (firing) => (series, index) => ({
    name: `${firing ? 'fires' : 'quiet'} ${index}`,
    interval: '15s',
    input_series: Object.entries({ 'up{job="j",instance="i"}': '1x80', ...series }).map(([series, values]) => ({
      series,
      values: values.trim(),
    })),
    promql_expr_test: [
      {
        expr: `max(ALERTS{alertname="${alert}",alertstate="firing"})`,
        eval_time: '20m',
        exp_samples: firing ? [{ labels: '{}', value: 1 }] : [],
      },
    ],
  });
  const tests = {
    rule_files: FILES.map((file) => join(ROOT, file)),
    evaluation_interval: '15s',
    group_eval_order: ['actorscope-records', 'actorscope-alerts', 'actorscope-kubernetes'],
    tests: [...fires.map(test(true)), ...quiet.map(test(false))],
  };
  const folder = folderWith({ 'tests.yml': JSON.stringify(tests) });
  expect(await promtool(['test', 'rules', join(folder, 'tests.yml')])).toMatchObject({ status: 0, stderr: '' });
});
