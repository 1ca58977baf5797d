# For `promtool test rules`. Time starts at 0.
rule_files: [../../deploy/prometheus/alerts.yml]

tests:
  - name: a close is overdue five minutes after it falls due, unless a worker has seen it
    interval: 1m
    input_series:
      - { series: 'strikeline_close_due_timestamp_seconds{contract="ESX",instance="a"}', values: 600x20 }
      - { series: 'strikeline_close_due_timestamp_seconds{contract="ESX",instance="b"}', values: 600x20 }
      - { series: 'strikeline_close_due_timestamp_seconds{contract="VOD",instance="a"}', values: 600x20 }
      - { series: 'strikeline_close_due_timestamp_seconds{contract="VOD",instance="b"}', values: 600x10 87000x9 }
    alert_rule_test:
      - { alertname: StrikelineCloseOverdue, eval_time: 15m }
      - alertname: StrikelineCloseOverdue
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, contract: ESX }
            exp_annotations: { summary: "ESX has not closed, and its close fell due over 5 minutes ago" }

  - name: a held session alerts once for all workers, until a ruling closes it
    interval: 1m
    input_series:
      - { series: 'strikeline_last_close_status{contract="RBS",status="held",instance="a"}', values: 1x4 stale }
      - { series: 'strikeline_last_close_status{contract="RBS",status="held",instance="b"}', values: 1x4 stale }
      - { series: 'strikeline_last_close_status{contract="RBS",status="ok",instance="a"}', values: _x5 1x4 }
      - { series: 'strikeline_last_close_status{contract="VOD",status="stale",instance="a"}', values: 1x9 }
    alert_rule_test:
      - alertname: StrikelineSessionHeld
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, contract: RBS, status: held }
            exp_annotations: { summary: "RBS closed as held, and listed nothing" }
      - { alertname: StrikelineSessionHeld, eval_time: 6m }
      - alertname: StrikelineSessionStale
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, contract: VOD }
            exp_annotations: { summary: "VOD closed on an earlier day's price" }

  - name: a session that would be held alerts after two minutes, and a passing print does not
    interval: 1m
    input_series:
      - { series: 'strikeline_would_be_held{contract="RBS"}', values: 0 1x5 }
      - { series: 'strikeline_would_be_held{contract="VOD"}', values: 0 0 1 1 0 0 }
    alert_rule_test:
      - { alertname: StrikelineWouldBeHeld, eval_time: 2m }
      - alertname: StrikelineWouldBeHeld
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, contract: RBS }
            exp_annotations: { summary: "RBS would be held if its session closed now" }

  - name: a feed is silent after five minutes of trading hours, and not overnight
    interval: 1m
    input_series:
      - { series: 'strikeline_feed_silence_seconds{contract="ESX"}', values: 0+60x10 }
      - { series: 'strikeline_feed_silence_seconds{contract="VOD"}', values: 0x10 }
      - { series: 'strikeline_feed_age_seconds{contract="VOD"}', values: 40000+60x10 }
    alert_rule_test:
      - { alertname: StrikelineFeedSilent, eval_time: 5m }
      - alertname: StrikelineFeedSilent
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, contract: ESX }
            exp_annotations: { summary: ESX has had no tick for over 5 minutes of trading hours }

  - name: lag alerts when it lasts, and not while a worker catches up
    interval: 1m
    input_series:
      - { series: 'strikeline_lag_records{topic="ticks",partition="0"}', values: 900000x2 0x4 60000x9 }
      - { series: 'strikeline_lag_records{topic="ticks",partition="1"}', values: 0x7 60000x9 }
    alert_rule_test:
      - { alertname: StrikelineLagging, eval_time: 2m }
      - { alertname: StrikelineLagging, eval_time: 12m }
      - alertname: StrikelineLagging
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning, topic: ticks }
            exp_annotations: { summary: "The workers are over 100,000 records behind on ticks" }

  - name: a burst of rejects alerts, and a lone spike or a restart does not
    interval: 1m
    input_series:
      - { series: 'strikeline_rejects_total{reason="late"}', values: 0x9 40x20 }
      - { series: 'strikeline_rejects_total{reason="spike"}', values: 0x9 1x20 }
      - { series: 'strikeline_rejects_total{reason="bad_price"}', values: 500x9 0x20 }
    alert_rule_test:
      - alertname: StrikelineRejects
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, reason: late }
            exp_annotations: { summary: Over 10 messages were rejected as late in 10 minutes }
      - { alertname: StrikelineRejects, eval_time: 25m }

  - name: a worker that stands still is named
    interval: 1m
    input_series:
      - { series: 'strikeline_stalled_seconds{instance="a"}', values: 4x5 }
      - { series: 'strikeline_stalled_seconds{instance="b"}', values: 4+60x5 }
    alert_rule_test:
      - { alertname: StrikelineStalled, eval_time: 0m }
      - alertname: StrikelineStalled
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical, instance: b }
            exp_annotations: { summary: b has made no progress for over a minute }

  - name: one ready worker is enough, and one that never recovers is not
    interval: 1m
    input_series:
      - { series: 'strikeline_ready{instance="a"}', values: 1x9 stale }
      - { series: 'strikeline_ready{instance="b"}', values: 0x20 }
    alert_rule_test:
      - { alertname: StrikelineNoWorker, eval_time: 14m }
      - alertname: StrikelineNoWorker
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: No worker is ready }

  - name: a live prefix does not hide one that has died, or one that has never started
    interval: 1m
    input_series:
      - { series: 'strikeline_ready{job="strikeline-live",instance="a"}', values: 1x130 }
      - { series: 'up{job="strikeline-live",instance="spare"}', values: 0x130 }
      - { series: 'strikeline_ready{job="equities",instance="b"}', values: 1x9 stale }
      - { series: 'up{job="strikeline-new",instance="c"}', values: _x10 0x20 stale }
      - { series: 'up{job="another-service",instance="d"}', values: 0x130 }
    alert_rule_test:
      - { alertname: StrikelineNoWorker, eval_time: 14m }
      - alertname: StrikelineNoWorker
        eval_time: 15m
        exp_alerts:
          - &died
            exp_labels: { severity: critical, job: equities }
            exp_annotations: { summary: No worker of equities is ready }
          - exp_labels: { severity: critical, job: strikeline-new }
            exp_annotations: { summary: No worker of strikeline-new is ready }
      - { alertname: StrikelineNoWorker, eval_time: 2h, exp_alerts: [*died] }

  - name: it is noticed when Prometheus has never found a worker
    interval: 1m
    input_series: []
    alert_rule_test:
      - alertname: StrikelineNoWorker
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: No worker is ready }

  - name: one live board is enough
    interval: 1m
    input_series:
      - { series: 'strikeline_board_live{instance="a"}', values: 1x9 0x10 }
      - { series: 'strikeline_board_live{instance="b"}', values: 0x20 }
    alert_rule_test:
      - { alertname: StrikelineBoardBlind, eval_time: 14m }
      - alertname: StrikelineBoardBlind
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "No board is up to date, so the alerts about contracts cannot be trusted" }
