# An example. Put in your own image and your collector's address.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop
spec:
  replicas: 2
  selector:
    matchLabels: { app: shop }
  template:
    metadata:
      labels: { app: shop }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9464' }
    spec:
      # Above the longest that the recipe under "Stopping" in docs/production.md can take.
      terminationGracePeriodSeconds: 120
      containers:
        - name: shop
          image: shop:1.0.0
          ports:
            - { name: http, containerPort: 3000 }
            - { name: telemetry, containerPort: 9464 }
          env:
            - { name: ACTORSCOPE_SERVICE_NAME, value: shop }
            # That recipe goes on serving for this long after SIGTERM.
            - { name: STOP_DELAY_MS, value: '5000' }
            # The kubelet and Prometheus come from outside the pod.
            - { name: ACTORSCOPE_PROMETHEUS__HOST, value: 0.0.0.0 }
            - { name: ACTORSCOPE_OTLP__ENDPOINT, value: 'http://jaeger:4318' }
            # It stays on loopback. Open it with: kubectl port-forward deployment/shop 9465
            - { name: ACTORSCOPE_CONSOLE__ENABLED, value: 'on' }
          # prometheus.enabled = off and OTEL_SDK_DISABLED close this port. With either, remove the three probes.
          startupProbe:
            httpGet: { path: /live, port: telemetry }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /ready, port: telemetry }
            periodSeconds: 5
            timeoutSeconds: 3
          # It fails when the event loop is held for about a minute.
          livenessProbe:
            httpGet: { path: /live, port: telemetry }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
