/** The source of the JSON files beside it. `npm run generate` writes them. */
import type { Dashboard } from '@grafana/grafana-foundation-sdk/dashboard';
import { chart, dashboard, figure, gain, mean, quantile, rate } from './panels.js';

const INSTANCE = 'instance=~"$instance"';
const SYSTEM = `actor_system=~"$system", ${INSTANCE}`;
const SYSTEM_VARIABLES: Parameters<typeof dashboard>[2] = {
  system: ['actor_running', 'actor_system'],
  instance: ['actor_running{actor_system=~"$system"}', 'instance'],
};

function meanByType(selector: string, by: string): string {
  const names = ['actor_message_processing_seconds_total', 'actor_messages_processed_total'];
  return names.map((name) => `sum by (${by}) (${rate(`${name}{${selector}}`)})`).join(' / ');
}

function overview(): Dashboard {
  const of = (name: string): string => `${name}{${SYSTEM}}`;
  const top = (query: string): Record<string, string> => ({ '{{actor_group}}': `topk(15, ${query})` });
  const by = 'actor_group';
  return dashboard('overview', 'Overview', SYSTEM_VARIABLES, [
    figure('Actors', 'short', `sum(${of('actor_running')})`),
    figure('Messages a second', 'short', `sum(${rate(of('actor_messages_processed_total'))})`),
    figure('Fullest mailbox', 'short', `max(${of('actor_mailbox_peak_size')})`, 10_000),
    figure('Oldest running handler', 's', `max(${of('actor_processing_oldest_seconds')})`, 5),
    chart(
      'Which group is slow?',
      's',
      'The 99th percentile of the time in a handler.',
      top(`${quantile(0.99, 'actor_processing_duration_seconds', SYSTEM, by)} > 0`),
    ),
    chart(
      'Which mailbox is filling?',
      'short',
      'Messages waiting in all mailboxes of a group.',
      top(`sum by (${by}) (${of('actor_mailbox_size')})`),
    ),
    chart(
      'Messages',
      'ops',
      'Handlers that have ended.',
      top(`sum by (${by}) (${rate(of('actor_messages_processed_total'))})`),
    ),
    chart(
      'Time in the mailbox',
      's',
      'The 99th percentile of the wait.',
      top(`${quantile(0.99, 'actor_mailbox_duration_seconds', SYSTEM, by)} > 0`),
    ),
    chart('Failures and restarts', 'short', 'In the five minutes before.', {
      '{{actor_group}} failures': `sum by (${by}) ${gain(of('actor_errors_total'))}`,
      '{{actor_group}} restarts': `sum by (${by}) ${gain(of('actor_restarts_total'))} > 0`,
    }),
    chart('Dead letters', 'short', 'In the five minutes before. Replies that nobody asked for are left out.', {
      '{{actor_group}} {{reason}}': `sum by (${by}, reason) ${gain(`actor_dead_letters_total{${SYSTEM}, reason!="no-sender"}`)}`,
    }),
    chart('Which actor is hot or slow?', 's', 'Outliers in their groups: time in handlers in about the last minute.', {
      '{{actor_path}}': `max by (actor_path) (${of('actor_hot_processing_seconds')})`,
    }),
    chart("Outliers' messages and mailboxes", 'short', 'Handled, and the most that waited, in about the last minute.', {
      '{{actor_path}} handled': `max by (actor_path) (${of('actor_hot_messages')})`,
      '{{actor_path}} waiting': `max by (actor_path) (${of('actor_hot_mailbox_size')})`,
    }),
    chart('Which message type is slow?', 's', 'The mean time in a handler.', {
      '{{actor_group}} {{actor_message_type}}': `topk(15, ${meanByType(SYSTEM, `${by}, actor_message_type`)} > 0)`,
    }),
    chart('Who blocks the event loop?', 'percentunit', 'The share of time. A line with no group is no known actor.', {
      '{{instance}} {{actor_group}}': `sum by (instance, ${by}) (${rate(`actor_event_loop_blocked_seconds_total{${INSTANCE}}`)})`,
    }),
    chart('Given up', 'short', 'Actors that were stopped for their failures, in the five minutes before.', {
      '{{actor_group}}': `sum by (${by}) ${gain(of('actor_given_up_total'))}`,
    }),
    chart('Dispatchers', 'percentunit', 'The share of time for which handlers hold the event loop.', {
      '{{instance}} {{actor_dispatcher}}': `sum by (instance, actor_dispatcher) (${rate(of('actor_dispatcher_busy_seconds_total'))})`,
    }),
    chart('Kept traces', 'short', 'What tail sampling has kept, and had no budget for, in the five minutes before.', {
      'kept: {{reason}}': `sum by (reason) ${gain(`actorscope_traces_kept_total{${INSTANCE}}`)}`,
      'passed over: {{reason}}': `sum by (reason) ${gain(`actorscope_traces_over_budget_total{${INSTANCE}}`)}`,
    }),
    chart('Telemetry', 'short', 'Series sets held, and faults in the five minutes before.', {
      '{{instance}} series sets': `sum by (instance) (${of('actorscope_series_sets')})`,
      '{{instance}} faults': `sum by (instance) (increase(actorscope_errors_total{${INSTANCE}}[5m]))`,
    }),
  ]);
}

function groupAndActor(): Dashboard {
  const group = `${SYSTEM}, actor_group=~"$group"`;
  const chosen = `${group}, actor_path=~"$actor"`;
  const of = (name: string): string => `${name}{${chosen}}`;
  // An actor that is not tracked has no path, and counts with its group.
  const by = 'actor_group, actor_path';
  const who = '{{actor_group}} {{actor_path}}';
  const spread = (name: string): Record<string, string> => ({
    [`${who} p99`]: quantile(0.99, name, chosen, by),
    [`${who} p50`]: quantile(0.5, name, chosen, by),
    [`${who} mean`]: mean(name, chosen, by),
  });
  const variables: typeof SYSTEM_VARIABLES = {
    ...SYSTEM_VARIABLES,
    group: [`actor_running{${SYSTEM}}`, 'actor_group'],
    actor: [`actor_running{${group}}`, 'actor_path'],
  };
  return dashboard('group', 'Group and actor', variables, [
    figure('Actors', 'short', `sum(${of('actor_running')})`),
    figure('Messages waiting', 'short', `sum(${of('actor_mailbox_size')})`),
    figure('Messages stashed', 'short', `sum(${of('actor_stash_size')})`),
    figure('Oldest running handler', 's', `max(${of('actor_processing_oldest_seconds')})`, 5),
    chart('Messages by type', 'ops', 'Handlers that have ended.', {
      '{{actor_message_type}}': `sum by (actor_message_type) (${rate(of('actor_messages_processed_total'))})`,
    }),
    chart('Time by type', 's', 'The mean time in a handler.', {
      '{{actor_message_type}}': meanByType(chosen, 'actor_message_type'),
    }),
    chart('Failures by type', 'short', 'In the five minutes before.', {
      '{{actor_message_type}}': `sum by (actor_message_type) ${gain(of('actor_message_failures_total'))}`,
    }),
    chart('Mailboxes', 'short', 'All messages waiting, and the fullest single mailbox of the last minute.', {
      [`${who} waiting`]: `sum by (${by}) (${of('actor_mailbox_size')})`,
      [`${who} fullest`]: `max by (${by}) (${of('actor_mailbox_peak_size')})`,
    }),
    chart('Time in the handler', 's', 'Awaits included.', spread('actor_processing_duration_seconds')),
    chart('Time in the mailbox', 's', 'Without time in the stash.', spread('actor_mailbox_duration_seconds')),
    chart('Asks', 'ops', 'Asks to these actors, by how they ended.', {
      '{{outcome}}': `sum by (outcome) (${rate(of('actor_ask_duration_seconds_count'))})`,
    }),
    chart('Time until an ask settles', 's', 'As the caller sees it.', spread('actor_ask_duration_seconds')),
    chart('Failures', 'short', 'In the five minutes before.', {
      '{{error_type}}': `sum by (error_type) ${gain(of('actor_errors_total'))}`,
      restarts: `sum${gain(of('actor_restarts_total'))}`,
      unhandled: `sum${gain(of('actor_messages_unhandled_total'))}`,
    }),
    chart('Events', 'short', 'Thresholds passed, and circles of asks, in the five minutes before.', {
      '{{event}}': `sum by (event) ${gain(of('actor_events_total'))}`,
    }),
  ]);
}

function streams(): Dashboard {
  const chosen = `stream=~"$stream", ${INSTANCE}`;
  const of = (name: string): string => `${name}{${chosen}}`;
  const pair = 'stream, from, to';
  const each = (name: string): Record<string, string> => ({
    '{{stream}} {{operator}}': mean(name, chosen, 'stream, operator'),
  });
  return dashboard(
    'streams',
    'Streams',
    { stream: ['stream_running', 'stream'], instance: ['stream_running', 'instance'] },
    [
      chart(
        'Which operator is slow?',
        's',
        'Its own mean work on one element.',
        each('stream_operator_processing_duration_seconds'),
      ),
      chart('Elements', 'ops', 'Taken by each operator; given by a source.', {
        '{{stream}} {{operator}}': `sum by (stream, operator) (${rate(of('stream_operator_elements_total'))})`,
      }),
      chart('Running', 'short', 'Pipelines that have not ended.', {
        '{{stream}}': `sum by (stream) (${of('stream_running')})`,
      }),
      chart('Failures', 'short', 'In the five minutes before, by the operator where they began.', {
        '{{stream}} {{operator}} {{error_type}}': `sum by (stream, operator, error_type) ${gain(of('stream_errors_total'))}`,
      }),
      chart(
        'Waiting for input',
        's',
        'High after a slow source. Needs the latency switch.',
        each('stream_operator_latency_seconds'),
      ),
      chart(
        'Waiting for demand',
        's',
        'High under back-pressure. Needs the demand and latency switches.',
        each('stream_operator_demand_latency_seconds'),
      ),
      chart('From source to sink', 's', 'Needs the flows switch.', {
        '{{stream}} p99': quantile(0.99, 'stream_flow_duration_seconds', chosen, 'stream'),
        '{{stream}} mean': mean('stream_flow_duration_seconds', chosen, 'stream'),
        '{{stream}} mean while worked on': mean('stream_flow_active_duration_seconds', chosen, 'stream'),
      }),
      chart('Demand', 'ops', 'Requests for elements from downstream. Needs the demand switch.', {
        '{{stream}} {{operator}}': `sum by (stream, operator) (${rate(of('stream_operator_demands_total'))})`,
      }),
      chart(
        'Time to handle demand',
        's',
        'The mean. Needs the demand switch.',
        each('stream_operator_demand_processing_duration_seconds'),
      ),
      chart(
        'Connections',
        'ops',
        'Elements and requests between neighbours. Needs the connections and demand switches.',
        {
          '{{stream}} {{from}} → {{to}} elements': `sum by (${pair}) (${rate(of('stream_connection_elements_total'))})`,
          '{{stream}} {{from}} → {{to}} demand': `sum by (${pair}) (${rate(of('stream_connection_demands_total'))})`,
        },
      ),
      chart('Time on connections', 's', 'The means. Needs the connections and latency switches.', {
        '{{stream}} {{from}} → {{to}} working': mean('stream_connection_processing_duration_seconds', chosen, pair),
        '{{stream}} {{from}} → {{to}} waiting': mean('stream_connection_latency_seconds', chosen, pair),
      }),
      chart('Time in buffers', 's', 'The mean. Needs the boundaries switch.', {
        '{{stream}} {{from}} → {{to}}': mean('stream_boundary_processing_duration_seconds', chosen, 'stream, from, to'),
      }),
    ],
  );
}

function processAndHttp(): Dashboard {
  const of = (name: string, further = ''): string => `${name}{${INSTANCE}${further}}`;
  const own = (name: string): string => of(name, ', otel_scope_name="actorscope"');
  const [server, client] = ['server', 'client'].map((side) => `http_${side}_request_duration_seconds`) as [
    string,
    string,
  ];
  const route = 'http_request_method, http_route';
  return dashboard('process', 'Process and HTTP', { instance: ['actorscope_uptime_seconds', 'instance'] }, [
    chart('Which route is slow?', 's', 'The 99th percentile.', {
      '{{http_request_method}} {{http_route}}': `topk(15, ${quantile(0.99, server, INSTANCE, route)} > 0)`,
    }),
    chart('Requests', 'reqps', 'By route and status.', {
      '{{http_route}} {{http_response_status_code}}': `topk(15, sum by (http_route, http_response_status_code) (${rate(of(`${server}_count`))}))`,
    }),
    chart('Which host is slow?', 's', 'The 99th percentile of the requests that the process makes.', {
      '{{server_address}}': `topk(15, ${quantile(0.99, client, INSTANCE, 'server_address')} > 0)`,
    }),
    chart('Event-loop delay', 's', 'Since the scrape before.', {
      '{{instance}} p99': `max by (instance) (${own('nodejs_eventloop_delay_p99')})`,
      '{{instance}} longest': `max by (instance) (${own('nodejs_eventloop_delay_max')})`,
    }),
    chart('Load', 'percentunit', 'The share of time for which the event loop is busy, and of one core.', {
      '{{instance}} event loop': `max by (instance) (${own('nodejs_eventloop_utilization')})`,
      '{{instance}} CPU': `sum by (instance) (${rate(own('process_cpu_time_total'))})`,
      '{{instance}} garbage collection': `sum by (instance) (${rate(own('v8js_gc_duration_sum'))})`,
    }),
    chart('Memory', 'bytes', 'A heap whose low points keep rising is a leak.', {
      '{{instance}} heap': `sum by (instance) (${own('v8js_memory_heap_used')})`,
      '{{instance}} resident': `sum by (instance) (${own('process_memory_usage')})`,
    }),
  ]);
}

function cluster(): Dashboard {
  const of = (name: string, further = ''): string => `${name}{${SYSTEM}${further}}`;
  const byRegion = (name: string): Record<string, string> => ({
    '{{actor_region}} on {{actor_node}}': `sum by (actor_region, actor_node) (${of(name)})`,
  });
  const variables: typeof SYSTEM_VARIABLES = {
    system: ['actor_cluster_leader', 'actor_system'],
    instance: ['actor_cluster_leader', 'instance'],
  };
  return dashboard('cluster', 'Cluster', variables, [
    figure('Members up', 'short', `max(${of('actor_cluster_members', ', status="up"')})`),
    figure('Unreachable', 'short', `max(${of('actor_cluster_members', ', status="unreachable"')})`, 1),
    figure('Nodes that think they lead', 'short', `max(sum by (job, actor_system) (${of('actor_cluster_leader')}))`, 2),
    figure('Entities', 'short', `sum(${of('actor_cluster_entities')})`),
    chart('Members, as each node sees them', 'short', 'Lines that part show nodes that disagree.', {
      '{{actor_node}} sees {{status}}': `sum by (actor_node, status) (${of('actor_cluster_members')}) > 0`,
    }),
    chart('Reachability', 'percentunit', 'The share of nodes that have heard from a member lately.', {
      '{{actor_member}}': `avg by (actor_member) (${of('actor_cluster_member_reachable')})`,
    }),
    chart(
      'Shards',
      'short',
      'Owned by each node. One is claimed with its first message.',
      byRegion('actor_cluster_shards'),
    ),
    chart('Entities', 'short', 'Running on each node.', byRegion('actor_cluster_entities')),
    chart('Messages between nodes', 'ops', 'Replies included.', {
      '{{actor_node}} {{direction}}': `sum by (actor_node, direction) (${rate(of('actor_remote_message_size_bytes_count'))})`,
    }),
    chart('Their size', 'bytes', 'As serialized.', {
      '{{direction}} p99': quantile(0.99, 'actor_remote_message_size_bytes', SYSTEM, 'direction'),
      '{{direction}} mean': mean('actor_remote_message_size_bytes', SYSTEM, 'direction'),
    }),
    chart('Serialization', 's', 'The mean for one message.', {
      '{{actor_node}} out': mean('actor_remote_serialization_duration_seconds', SYSTEM, 'actor_node'),
      '{{actor_node}} in': mean('actor_remote_deserialization_duration_seconds', SYSTEM, 'actor_node'),
    }),
    chart('Messages held back', 'short', 'They wait for an owner.', byRegion('actor_cluster_buffered_messages')),
  ]);
}

function machines(): Dashboard {
  const chosen = `${SYSTEM}, actor_group=~"$group"`;
  const of = (name: string): string => `${name}{${chosen}}`;
  const [by, legend] = ['actor_group, actor_state', '{{actor_group}} {{actor_state}}'];
  const variables = {
    ...SYSTEM_VARIABLES,
    group: ['actor_state_running{actor_system=~"$system"}', 'actor_group'] as [string, string],
  };
  return dashboard('machines', 'State machines', variables, [
    chart('Where are they?', 'short', 'Machines in each atomic state.', {
      [legend]: `sum by (${by}) (${of('actor_state_running')})`,
    }),
    chart('Is one stuck?', 's', 'The longest that a machine which is in a state has been there.', {
      [legend]: `topk(15, max by (${by}) (${of('actor_state_oldest_seconds')}) > 0)`,
    }),
    chart('Mean stay', 's', 'Of the stays that a transition has ended.', {
      [legend]: `topk(15, ${mean('actor_state_duration_seconds', chosen, by)} > 0)`,
    }),
    chart('Long stays', 's', 'The 99th percentile of the same.', {
      [legend]: `topk(15, ${quantile(0.99, 'actor_state_duration_seconds', chosen, by)} > 0)`,
    }),
    chart('Transitions', 'ops', 'From one atomic state to another.', {
      [`${legend} → {{actor_next_state}}`]: `topk(20, sum by (${by}, actor_next_state) (${rate(of('actor_state_transitions_total'))}))`,
    }),
    chart('How do runs end?', 'short', 'Root machines that have ended in the five minutes before.', {
      '{{actor_group}} {{outcome}}': `sum by (actor_group, outcome) ${gain(of('actor_run_duration_seconds_count'))}`,
    }),
    chart('Time of a run', 's', 'The mean, from the start of a root machine to its end.', {
      '{{actor_group}} {{outcome}}': mean('actor_run_duration_seconds', chosen, 'actor_group, outcome'),
    }),
    chart('Time of an invocation', 's', 'The mean, for each invoked actor.', {
      '{{actor_group}} {{outcome}}': mean('actor_invocation_duration_seconds', SYSTEM, 'actor_group, outcome'),
    }),
  ]);
}

export const DASHBOARDS: Record<string, Dashboard> = {
  overview: overview(),
  group: groupAndActor(),
  process: processAndHttp(),
  streams: streams(),
  machines: machines(),
  cluster: cluster(),
};
