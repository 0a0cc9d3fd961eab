# Prometheus and Jaeger for the shop, which runs outside the containers:
#
#   docker compose -f examples/observability/compose.yaml up
#   ACTORSCOPE_PROMETHEUS__HOST=0.0.0.0 ACTORSCOPE_OTLP__ENDPOINT=http://127.0.0.1:4318 npm start
#
# A container cannot reach the machine's loopback address, hence 0.0.0.0. Others on your network can then read
# the metrics too. Prometheus is at http://localhost:9090, and Jaeger at http://localhost:16686.
services:
  prometheus:
    image: prom/prometheus:latest
    ports: ['127.0.0.1:9090:9090']
    volumes: ['./prometheus.yml:/etc/prometheus/prometheus.yml:ro']
    # Docker on Linux does not define this name by itself.
    extra_hosts: ['host.docker.internal:host-gateway']

  jaeger:
    image: cr.jaegertracing.io/jaegertracing/jaeger:latest
    ports: ['127.0.0.1:16686:16686', '127.0.0.1:4318:4318']
