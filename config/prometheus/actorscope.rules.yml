# Recording and alert rules for actorscope's metrics. Each alert's description says what it means, and its action what
# to do. The limits are starting points: change them to suit your service.
groups:
  - name: actorscope-records
    rules:
      - record: actor_group:mailbox_size:sum
        expr: sum by (job, instance, actor_system, actor_group) (actor_mailbox_size)
      - record: actor_group:messages:increase5m
        expr: sum by (job, instance, actor_system, actor_group) (increase(actor_messages_processed_total[5m]))
      - record: actor_group:asks:increase5m
        expr: sum by (job, instance, actor_system, actor_group) (increase(actor_ask_duration_seconds_count[5m]))
      - record: actor_group:processing_seconds:p99_5m
        expr: |
          histogram_quantile(0.99,
            sum by (job, instance, actor_system, actor_group, le) (rate(actor_processing_duration_seconds_bucket[5m]))
          )
      - record: instance:heap_used_bytes:sum
        expr: sum by (job, instance, actorscope_worker) (v8js_memory_heap_used{otel_scope_name="actorscope"})

      # A series may be above 0 when it is first scraped, which increase() alone would miss. So one that has appeared in
      # the last five minutes counts in full, unless all that is new is that Prometheus scrapes its process or worker.
      - record: actor_group:restarts:increase5m
        expr: |
          sum by (job, instance, actor_system, actor_group) (
            (actor_restarts_total unless actor_restarts_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_restarts_total[5m])
          )
      - record: actor_group:errors:increase5m
        expr: |
          sum by (job, instance, actor_system, actor_group) (
            (actor_errors_total unless actor_errors_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_errors_total[5m])
          )
      - record: actor_group:dead_letters:increase5m
        expr: |
          sum by (job, instance, actor_system, actor_group, reason) (
            (actor_dead_letters_total unless actor_dead_letters_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_dead_letters_total[5m])
          )
      - record: actor_group:events:increase5m
        expr: |
          sum by (job, instance, actor_system, actor_group, event) (
            (actor_events_total unless actor_events_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_events_total[5m])
          )
      - record: actor_group:ask_timeouts:increase5m
        expr: |
          sum by (job, instance, actor_system, actor_group) (
            (actor_ask_duration_seconds_count{outcome="timeout"} unless actor_ask_duration_seconds_count{outcome="timeout"} offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_ask_duration_seconds_count{outcome="timeout"}[5m])
          )
      - record: instance:actorscope_spans_dropped:increase5m
        expr: |
          sum by (job, instance, reason) (
            (actorscope_spans_dropped_total unless actorscope_spans_dropped_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actorscope_spans_dropped_total[5m])
          )
      - record: instance:actorscope_series_refused:increase5m
        expr: |
          sum by (job, instance, limit) (
            (actorscope_series_refused_total unless actorscope_series_refused_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actorscope_series_refused_total[5m])
          )
      - record: instance:actorscope_lines_dropped:increase5m
        expr: |
          sum by (job, instance, exporter) (
            (actorscope_lines_dropped_total unless actorscope_lines_dropped_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actorscope_lines_dropped_total[5m])
          )

  - name: actorscope-alerts
    rules:
      - alert: ActorMailboxGrowing
        expr: |
          actor_group:mailbox_size:sum > 100
          and min_over_time(actor_group:mailbox_size:sum[2m]) > min_over_time(actor_group:mailbox_size:sum[2m] offset 2m)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The mailboxes of {{ $labels.actor_group }} on {{ $labels.instance }} keep growing'
          description: Messages come faster than they are handled, and the backlog has not drained for five minutes.
          action: See whether its handlers have slowed or its senders have sped up. Add a router, or give the mailbox a capacity.

      - alert: ActorHandlerSlow
        expr: |
          actor_group:processing_seconds:p99_5m > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Handlers of {{ $labels.actor_group }} on {{ $labels.instance }} are slow'
          description: More than one in a hundred has taken over a second, for ten minutes.
          action: Open its slowest traces, and see what the handler waits for.

      - alert: ActorHandlerStuck
        expr: |
          max by (job, instance, actor_system, actor_group) (actor_processing_oldest_seconds) > 60
        labels: { severity: critical }
        annotations:
          summary: 'A handler of {{ $labels.actor_group }} on {{ $labels.instance }} is stuck'
          description: It has run for over a minute, and its actor handles nothing else meanwhile.
          action: The processing-time line in the log names the actor and the message. Give what it awaits a timeout.

      # A machine that serves may rest in a state for any time, so only those of which a run has finished are looked at.
      - alert: ActorStateStuck
        expr: |
          (
            max by (job, actor_system, actor_group, actor_state) (actor_state_oldest_seconds) > 300
          ) > 10 * histogram_quantile(0.99, sum by (job, actor_system, actor_group, actor_state, le) (
            increase(actor_state_duration_seconds_bucket[1d])
          ))
          and on (job, actor_system, actor_group) actor_run_duration_seconds_count{outcome="ok"} > 0
        labels: { severity: warning }
        annotations:
          summary: 'A workflow of {{ $labels.actor_group }} is stuck in {{ $labels.actor_state }}'
          description: It has been there for over five minutes, and ten times as long as 99% of the last day's stays.
          action: The console's Machines view shows the state and its ways out. Give the state an `after` timeout.

      - alert: ActorAskCycle
        expr: |
          actor_group:events:increase5m{event="ask-cycle"} > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor_group }} on {{ $labels.instance }} has waited in a circle of asks'
          description: Actors awaited each other's replies, so none could go on before an ask timed out.
          action: The ask-cycle line in the log names them in order. Have one of them tell, or not await its ask.

      - alert: ActorErrors
        expr: |
          actor_group:errors:increase5m >= 5
          unless actor_group:errors:increase5m <= 0.05 * actor_group:messages:increase5m
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Handlers of {{ $labels.actor_group }} on {{ $labels.instance }} fail'
          description: More than 5% of its messages end in an error.
          action: See error_type in actor_errors_total, and open a failed trace.

      - alert: ActorRestartLoop
        expr: |
          actor_group:restarts:increase5m
            / clamp_min(sum by (job, instance, actor_system, actor_group) (actor_running), 1) >= 5
        labels: { severity: critical }
        annotations:
          summary: 'Actors of {{ $labels.actor_group }} on {{ $labels.instance }} keep restarting'
          description: They were restarted five times each in five minutes, on average. Past its limit, a supervisor stops its actor.
          action: Read the failure lines in the log. If one kind of message causes it, resume in place of restarting.

      - alert: ActorDeadLetters
        expr: |
          actor_group:dead_letters:increase5m{reason!="no-sender"} > 10
        labels: { severity: warning }
        annotations:
          summary: 'Messages to {{ $labels.actor_group }} on {{ $labels.instance }} are lost, as {{ $labels.reason }}'
          description: More than ten were not delivered in five minutes.
          action: The dead-letter lines in the log name them. See why the recipient has stopped, is full, or cannot be reached.

      - alert: ActorAskTimeouts
        expr: |
          actor_group:ask_timeouts:increase5m >= 5
          unless actor_group:ask_timeouts:increase5m <= 0.01 * actor_group:asks:increase5m
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Asks to {{ $labels.actor_group }} on {{ $labels.instance }} time out'
          description: More than 1% get no reply in time.
          action: If its mailbox time is high, it is behind. If not, look for a handler that does not reply.

      - alert: ActorGivenUp
        expr: |
          sum by (job, instance, actor_system, actor_group) (
            (actor_given_up_total{top_level="true"} unless actor_given_up_total{top_level="true"} offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_given_up_total{top_level="true"}[5m])
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: 'A top-level actor of {{ $labels.actor_group }} on {{ $labels.instance }} was given up'
          description: It has failed, and its supervisor has stopped it. Nothing starts it again, and its messages are lost.
          action: Read the failure lines in the log, and restart the process. To have the pod taken out, list the actor in readiness.required-actors.

      - alert: ActorHot
        expr: |
          max by (job, instance, actor_system, actor_group, actor_path) (actor_hot_processing_seconds) > 30
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor_path }} on {{ $labels.instance }} is hot or slow'
          description: It is busy for over half of the time, and far more than the others of its group. One actor cannot do more than one thing at a time.
          action: If actor_hot_messages is high, see who sends so much, or split the entity. If not, open its traces.

      - alert: ActorMessageTypeFailing
        expr: |
          sum by (job, instance, actor_system, actor_group, actor_message_type) (increase(actor_message_failures_total[5m])) >= 5
          and
          sum by (job, instance, actor_system, actor_group, actor_message_type) (increase(actor_message_failures_total[5m]))
            > 0.5 * sum by (job, instance, actor_system, actor_group, actor_message_type) (increase(actor_messages_processed_total[5m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor_message_type }} fails in {{ $labels.actor_group }} on {{ $labels.instance }}'
          description: More than half of the messages of this type end in an error, however well the others do.
          action: Open a failed trace of that type.

      - alert: EventLoopBlocked
        expr: |
          sum by (job, instance, actor_system, actor_group) (
            (actor_event_loop_blocked_seconds_total unless actor_event_loop_blocked_seconds_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_event_loop_blocked_seconds_total[5m])
          ) > 3
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.actor_group "Code that is no actor" }} blocks the event loop of {{ $labels.instance }}'
          description: It has held the loop for over three seconds in five minutes, and every actor and request has waited meanwhile.
          action: The event-loop-blocked lines in the log name the actor and the message. Split that work, or move it to a worker thread.

      - alert: EventLoopSaturated
        expr: |
          max by (job, instance) (avg_over_time(nodejs_eventloop_utilization[5m])) > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The event loop of {{ $labels.instance }} has no time left'
          description: It has been busy for over 90% of the time, so everything waits.
          action: See which group and message type take the time, or add processes.

      - alert: HeapGrowing
        expr: |
          min_over_time(instance:heap_used_bytes:sum[5m]) > 1.1 * min_over_time(instance:heap_used_bytes:sum[5m] offset 5m)
          and instance:heap_used_bytes:sum > 256e6
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The heap of {{ $labels.instance }} keeps growing'
          description: What is left after collections has risen by a tenth in each five minutes, for ten minutes.
          action: Look for a growing mailbox or number of actors. If there is none, compare two heap snapshots.

      - alert: HttpRouteFailing
        expr: |
          sum by (job, instance, http_route) (increase(http_server_request_duration_seconds_count{http_response_status_code=~"5.."}[5m])) >= 5
          and
          sum by (job, instance, http_route) (increase(http_server_request_duration_seconds_count{http_response_status_code=~"5.."}[5m]))
            > 0.05 * sum by (job, instance, http_route) (increase(http_server_request_duration_seconds_count[5m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Requests to {{ or $labels.http_route "an unknown route" }} on {{ $labels.instance }} fail'
          description: More than 5% are answered with a status of 500 or above.
          action: Follow an exemplar of the route, or open a kept trace in the console.

      - alert: ActorscopeTelemetryDropped
        expr: |
          instance:actorscope_spans_dropped:increase5m > 0
          or instance:actorscope_series_refused:increase5m > 0
          or instance:actorscope_lines_dropped:increase5m > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Telemetry of {{ $labels.instance }} is being dropped'
          description: Spans or metric lines are lost, or series are merged under _other. The application is not affected.
          action: For spans and lines, check the server that takes them. For series, track fewer actors or raise the limit.

      # A silent member is removed after one lease, so it may be seen as unreachable in a single scrape.
      - alert: ActorClusterMemberUnreachable
        expr: |
          min by (job, actor_system, actor_member) (min_over_time(actor_cluster_member_reachable[5m])) == 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor_member }} of {{ $labels.actor_system }} has been unreachable'
          description: Within the last five minutes it did not renew its lease in time. Its entities wait, and then move.
          action: See whether it crashed, lost its way to NATS, or held its event loop for seconds.

      - alert: ActorClusterNodesDisagree
        expr: |
          max by (job, actor_system) (actor_cluster_members{status="up"})
            != min by (job, actor_system) (actor_cluster_members{status="up"})
          or sum by (job, actor_system) (actor_cluster_leader) != 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'The nodes of {{ $labels.actor_system }} disagree about their cluster'
          description: They count different members as up, or have no single leader. Some are cut off from the NATS quorum.
          action: Open the console's cluster view on each side, and check NATS. Nodes that are cut off run no entities.

      - alert: ActorRecoveryFailing
        expr: |
          actor_group:events:increase5m{event="recovery-failed"} > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.actor_group }} on {{ $labels.instance }} cannot recover from its journal'
          description: The journal has failed, or apply() or restore() has thrown. The actor handles no message meanwhile.
          action: The log has the actor, its last good event and the error. Check the database, and what the last deploy changed.

      - alert: ActorRecoverySlow
        expr: |
          actor_group:events:increase5m{event="slow-recovery"} > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.actor_group }} on {{ $labels.instance }} is slow to recover from its journal'
          description: A recovery has taken longer than thresholds.processing-time, and the actor's messages have waited.
          action: If actor_replayed_events_total has jumped, give the actor snapshots. Otherwise check the database.

      - alert: ActorRemindersLate
        expr: |
          max by (job, instance, actor_system) (actor_reminders_overdue_seconds) > 120
          or sum by (job, instance, actor_system) (increase(actor_reminders_storage_errors_total[1m])) > 0
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: 'Reminders of {{ $labels.actor_system }} are late on {{ $labels.instance }}'
          description: The scheduler is over two minutes behind, or its store keeps failing. Nothing is lost.
          action: Check the store, and the handlers' time. At most 256 reminders are delivered at once.

      - alert: ActorRemindersFailed
        expr: |
          sum by (job, instance, actor_system, actor_region) (
            (actor_reminders_attempts_total{outcome="failed"} unless actor_reminders_attempts_total offset 5m)
            and on (job, instance, actorscope_worker)
              (up offset 5m == 1 or actorscope_uptime_seconds offset 5m or actorscope_uptime_seconds < 300)
            or increase(actor_reminders_attempts_total{outcome="failed"}[5m])
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: 'Reminders in {{ $labels.actor_region }} of {{ $labels.actor_system }} have failed for good'
          description: They have used up their tries, and will not be delivered. A recurring one has ended.
          action: The log, the console and the store's reason column say why. Mend that, and schedule them again.
