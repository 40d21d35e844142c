apiVersion: 1
providers:
  - name: firedamp
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
