groups:
  - name: freshet-alerts
    rules:
      - alert: FreshetDown
        expr: up{job="freshet"} < 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: FreshetGraphFailed
        expr: freshet_graph_failed > 0
        for: 0s
        labels: {severity: critical}
        annotations:
          summary: "The graph {{ $labels.graph }} takes no writes until its daemon restarts."
      - alert: FreshetMemoryNearLimit
        expr: instance:freshet_memory_use:ratio > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will soon refuse to grow."
      - alert: FreshetBatchesRefused
        expr: rate(freshet_batches_total{outcome="refused"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The graph {{ $labels.graph }} keeps refusing batches."
      - alert: FreshetBatchesSlow
        expr: graph:freshet_batch_seconds:p99_1m > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Batches of the graph {{ $labels.graph }} wait over five seconds."
      - alert: FreshetCheckpointsFailing
        expr: increase(freshet_checkpoints_total{outcome="failed"}[1h]) > 0
        for: 0s
        labels: {severity: warning}
        annotations:
          summary: "The journal of the graph {{ $labels.graph }} grows for want of a checkpoint."
      - alert: FreshetWatchersBehind
        expr: rate(freshet_watchers_behind_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Watchers of the graph {{ $labels.graph }} cannot keep up."
  - name: freshet-kafka-alerts
    rules:
      - alert: FreshetReplicaWithheld
        expr: freshet_replica_serving < 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not serve the graph {{ $labels.graph }}."
      - alert: FreshetSourceStuck
        expr: freshet_source_state{state=~"retrying|stopped"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The source {{ $labels.source }} of the graph {{ $labels.graph }} is {{ $labels.state }}."
