# A Prometheus on the same server as both processes. The alerts rely on these job names.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: floorplane-dataplane
    static_configs:
      - targets: ["127.0.0.1:9464"]
  - job_name: floorplane-control
    static_configs:
      - targets: ["127.0.0.1:9465"]
