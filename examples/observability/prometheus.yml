global:
  scrape_interval: 5s

  evaluation_interval: 15s
# The same place in a checkout and in the container.
rule_files: ['../../config/prometheus/actorscope.rules.yml']
scrape_configs:
  - job_name: shop
    static_configs:
      # The machine that runs the containers. For a Prometheus outside a container, write 127.0.0.1:9464.
      - targets: ['host.docker.internal:9464']
