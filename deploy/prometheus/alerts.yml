# docs/operator/monitoring.md says what to do for each. Give each --prefix a job of its own.
# Every worker reports every contract, so the rules about contracts merge the workers.
groups:
  - name: strikeline-contracts
    rules:
      - alert: StrikelineCloseOverdue
        expr: time() - max by (job, contract) (strikeline_close_due_timestamp_seconds) > 240
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.contract }} has not closed, and its close fell due over 5 minutes ago"

      - alert: StrikelineSessionHeld
        expr: max by (job, contract, status) (strikeline_last_close_status{status=~"held|no_price"})
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.contract }} closed as {{ $labels.status }}, and listed nothing"

      - alert: StrikelineWouldBeHeld
        expr: max by (job, contract) (strikeline_would_be_held) == 1
        for: 2m # a wrong first print is put right by the next
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.contract }} would be held if its session closed now"

      - alert: StrikelineSessionStale
        expr: max by (job, contract) (strikeline_last_close_status{status="stale"})
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.contract }} closed on an earlier day's price"

      - alert: StrikelineFeedSilent
        expr: min by (job, contract) (strikeline_feed_silence_seconds) > 300
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.contract }} has had no tick for over 5 minutes of trading hours"

  - name: strikeline-workers
    rules:
      - alert: StrikelineLagging
        expr: sum by (job, topic) (strikeline_lag_records) > 100000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The workers are over 100,000 records behind on {{ $labels.topic }}"

      - alert: StrikelineRejects
        expr: sum by (job, reason) (increase(strikeline_rejects_total[10m])) > 10
        labels: { severity: warning }
        annotations:
          summary: "Over 10 messages were rejected as {{ $labels.reason }} in 10 minutes"

      - alert: StrikelineStalled
        expr: strikeline_stalled_seconds > 60
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has made no progress for over a minute"

      # A dead job has no metrics of ours, so it is known by its past or by its name.
      - alert: StrikelineNoWorker
        expr: |
          (
            group by (job) (last_over_time(strikeline_ready[7d]) or up{job=~"strikeline.*"} == 0)
            or absent(last_over_time(strikeline_ready[7d]) or up{job=~"strikeline.*"} == 0)
          )
          unless on (job) strikeline_ready == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No worker{{ with $labels.job }} of {{ . }}{{ end }} is ready"

      - alert: StrikelineBoardBlind
        expr: max by (job) (strikeline_board_live) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No board is up to date, so the alerts about contracts cannot be trusted
