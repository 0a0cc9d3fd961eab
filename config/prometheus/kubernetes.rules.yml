# Alerts on pods, from the metrics of kube-state-metrics. A pod that has finished is left out.
groups:
  - name: actorscope-kubernetes
    rules:
      - record: pod:ready:bool
        expr: |
          max by (namespace, pod) (kube_pod_status_ready{condition="true"})
          unless on (namespace, pod) avg by (namespace, pod) (kube_pod_container_status_terminated) == 1
          unless on (namespace, pod) kube_pod_status_phase{phase=~"Failed|Succeeded"} == 1
      - record: container:restarts:rate1m
        expr: |
          max by (namespace, pod, container) (rate(kube_pod_container_status_restarts_total[1m]))
          unless on (namespace, pod) avg by (namespace, pod) (kube_pod_container_status_terminated) == 1

      - alert: PodNotReady
        expr: |
          pod:ready:bool < 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.pod }} is not ready'
          description: Its readiness probe fails or has not run, so it gets no traffic. It may be overloaded, or crashing.
          action: Ask its /ready for the reason, and read its log and its Kubernetes events.

      # A quarter of the 60 steps in 15 minutes. An average would let one restart of a new pod fire it.
      - alert: ContainerRestarting
        expr: |
          sum_over_time((container:restarts:rate1m > bool 0)[15m:15s]) >= 15
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.container }} in {{ $labels.namespace }}/{{ $labels.pod }} keeps restarting'
          description: It has restarted within the minute before for a quarter of the last 15 minutes.
          action: Read the log of its previous run for a crash, and its last state for lack of memory.

      # At its longest back-off, Kubernetes starts a container once in five minutes, which is too seldom for the rule above.
      - alert: ContainerCrashLooping
        expr: |
          max by (namespace, pod, container) (changes(kube_pod_container_status_restarts_total[20m])) >= 3
          and max by (namespace, pod, container) (changes(kube_pod_container_status_restarts_total[7m])) >= 1
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.container }} in {{ $labels.namespace }}/{{ $labels.pod }} is in a crash loop'
          description: It has restarted three times or more in 20 minutes, and again in the last seven.
          action: Read the log of its previous run for a crash, and its last state for lack of memory.
