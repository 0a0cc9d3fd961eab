# Prometheus, Grafana and Jaeger for the shop, which runs outside the containers:
#
#   docker compose -f examples/observability/compose.yaml up
#   ACTORSCOPE_PROMETHEUS__HOST=0.0.0.0 ACTORSCOPE_OTLP__ENDPOINT=http://127.0.0.1:4318 npm start
#
# A container cannot reach the machine's loopback address, hence 0.0.0.0. Others on your network can then read
# the metrics too. Prometheus is at http://localhost:9090, Grafana at http://localhost:3001, and Jaeger at
# http://localhost:16686.
services:
  prometheus:
    image: prom/prometheus:latest
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --enable-feature=exemplar-storage
    ports: ['127.0.0.1:9090:9090']
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../../config/prometheus:/config/prometheus:ro
    # Docker on Linux does not define this name by itself.
    extra_hosts: ['host.docker.internal:host-gateway']

  grafana:
    image: grafana/grafana:latest
    ports: ['127.0.0.1:3001:3000']
    environment: { GF_AUTH_ANONYMOUS_ENABLED: 'true' }
    volumes:
      - ./grafana/datasources.yml:/etc/grafana/provisioning/datasources/actorscope.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/actorscope.yml:ro
      - ../../config/grafana:/etc/grafana/actorscope:ro
  jaeger:
    image: cr.jaegertracing.io/jaegertracing/jaeger:latest
    ports: ['127.0.0.1:16686:16686', '127.0.0.1:4318:4318']
