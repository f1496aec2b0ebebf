# The daemon, Prometheus and Grafana, with their ports on this machine's loopback alone:
#   docker compose --file deploy/monitoring/compose.yaml up
services:
  freshetd:
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    command: [--insecure]
    ports: ["127.0.0.1:7650:7650", "127.0.0.1:7651:7651"]
    volumes: ["graphs:/var/lib/freshet"]
    stop_grace_period: 5m
    # Docker's seccomp profile allows perf_event_open only with this.
    cap_add: [PERFMON]

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./rules.yml:/etc/prometheus/rules.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro

  grafana:
    image: grafana/grafana:11.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/freshet.json
    volumes:
      - ./grafana/datasources.yml:/etc/grafana/provisioning/datasources/freshet.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/freshet.yml:ro
      - ./grafana/dashboard.json:/var/lib/grafana/dashboards/freshet.json:ro

volumes:
  graphs:
