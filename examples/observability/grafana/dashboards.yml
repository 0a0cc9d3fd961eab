apiVersion: 1
providers:
  - name: actorscope
    type: file
    options: { path: /etc/grafana/actorscope }
