global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml
  - alerts.yml

scrape_configs:
  - job_name: freshet
    static_configs:
      - targets: ["freshetd:7651"]
    # For a daemon with TLS and tokens:
    # scheme: https
    # tls_config: {ca_file: server.pem}
    # authorization: {credentials_file: read-token}
