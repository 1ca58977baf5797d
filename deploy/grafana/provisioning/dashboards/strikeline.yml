apiVersion: 1
providers:
  - name: strikeline
    type: file
    options: { path: /etc/grafana/dashboards }
