# Each alert stays quiet on a healthy stretch, and then fires.
rule_files: [alerts.yml]

tests:
  - name: a replica stops answering
    interval: 1m
    input_series:
      - series: up{job="batchline"}
        values: 1x20 0x40
    alert_rule_test:
      - {alertname: BatchlineDown, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, job: batchline}
            exp_annotations:
              summary: A replica cannot be scraped, or there is none.

  - name: the last replica disappears
    interval: 1m
    input_series:
      - series: up{job="batchline"}
        values: 1x20 stale
    alert_rule_test:
      - {alertname: BatchlineDown, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: batchline}
            exp_annotations:
              summary: A replica cannot be scraped, or there is none.

  - name: calls fail inside the service, after bad requests that do not count
    interval: 1m
    input_series:
      - series: batchline_requests_total
        values: 0+10x60
      - series: batchline_errors_total{code="INVALID_ARGUMENT"}
        values: 0+5x60
      - series: batchline_errors_total{code="INTERNAL"}
        values: 0x20 0+2x40
    alert_rule_test:
      - {alertname: BatchlineCallsFailing, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineCallsFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Over 5% of calls fail inside the service. Look for errors in its log.

  - name: one crash, and later many
    interval: 1m
    input_series:
      - series: batchline_worker_crashes_total
        values: 0x10 1x10 2+1x20
    alert_rule_test:
      - {alertname: BatchlineWorkersCrashing, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineWorkersCrashing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Solves are being lost. Check the memory limit and the log.

  - name: a short burst of refusals, and later a long one
    interval: 1m
    input_series:
      - series: batchline_errors_total{code="RESOURCE_EXHAUSTED"}
        values: 0x15 9x10 10+1x30
    alert_rule_test:
      - {alertname: BatchlineQueueFull, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineQueueFull
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Calls keep being refused. Add cores or replicas.

  - name: waits grow long
    interval: 1m
    input_series:
      - series: batchline_queue_wait_seconds_bucket{queue="schedule",le="10"}
        values: 0+1x20 20x40
      - series: batchline_queue_wait_seconds_bucket{queue="schedule",le="30"}
        values: 0+1x60
      - series: batchline_queue_wait_seconds_bucket{queue="schedule",le="+Inf"}
        values: 0+1x60
    alert_rule_test:
      - {alertname: BatchlineSchedulesWaiting, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineSchedulesWaiting
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Schedules wait over 10 s for a worker. Add cores or replicas.

  - name: gaps grow wide
    interval: 1m
    input_series:
      - series: batchline_solve_gap_ratio_bucket{rpc="Plan",le="0.05"}
        values: 0+1x60 60x120
      - series: batchline_solve_gap_ratio_bucket{rpc="Plan",le="0.1"}
        values: 0+1x180
      - series: batchline_solve_gap_ratio_bucket{rpc="Plan",le="+Inf"}
        values: 0+1x180
    alert_rule_test:
      - {alertname: BatchlineGapsWide, eval_time: 60m, exp_alerts: []}
      - alertname: BatchlineGapsWide
        eval_time: 150m
        exp_alerts:
          - exp_labels: {severity: info, rpc: Plan}
            exp_annotations:
              summary: Most Plan solves end with a gap over 5%. Allow them more time.

  - name: a short reconnection, and later an outage
    interval: 1m
    input_series:
      - series: batchline_nats_connected
        values: 1x19 0 1x5 0x20
    alert_rule_test:
      - {alertname: BatchlineNatsDisconnected, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineNatsDisconnected
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A replica cannot reach NATS, so it keeps no schedule current.

  - name: a backlog that moves, and later one that does not
    interval: 1m
    input_series:
      - series: batchline_event_backlog
        values: 50x60
      - series: batchline_events_total{outcome="applied"}
        values: 0+10x20 200x40
    alert_rule_test:
      - {alertname: BatchlineEventBacklog, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineEventBacklog
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Events are waiting and none is being taken.

  - name: schedules fall behind
    interval: 1m
    input_series:
      - series: batchline_event_to_schedule_seconds_bucket{le="30"}
        values: 0+1x20 20x40
      - series: batchline_event_to_schedule_seconds_bucket{le="90"}
        values: 0+1x60
      - series: batchline_event_to_schedule_seconds_bucket{le="+Inf"}
        values: 0+1x60
    alert_rule_test:
      - {alertname: BatchlineSchedulesLagging, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineSchedulesLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Schedules follow their events by over 30 s.

  - name: an event is rejected
    interval: 1m
    input_series:
      - series: batchline_events_total{outcome="applied"}
        values: 0+5x40
      - series: batchline_events_total{outcome="dead_letter"}
        values: 0x22 1x20
    alert_rule_test:
      - {alertname: BatchlineDeadLetters, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineDeadLetters
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Events were rejected. Their reasons are on the dead-letter subjects.

  - name: the floor breaks a rule
    interval: 1m
    input_series:
      - series: batchline_breaches_total{rule="zero_wait"}
        values: 0x60
      - series: batchline_breaches_total{rule="group"}
        values: 0x22 1x40
    alert_rule_test:
      - {alertname: BatchlineRuleBreached, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineRuleBreached
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, rule: group}
            exp_annotations:
              summary: The floor broke the rule group. The board says where and how.
      - {alertname: BatchlineRuleBreached, eval_time: 45m, exp_alerts: []}

  - name: NATS stops storing, after a reconnection that does not count
    interval: 5s
    input_series:
      - series: batchline_tracking_stopped{cause="disconnected"}
        values: 0 1 0x40
      - series: batchline_tracking_stopped{cause="storage_full"}
        values: 0x20 1x20
    alert_rule_test:
      - {alertname: BatchlineTrackingStopped, eval_time: 1m, exp_alerts: []}
      - alertname: BatchlineTrackingStopped
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, cause: storage_full}
            exp_annotations:
              summary: NATS stores nothing (storage_full), so no schedule is kept current.

  - name: a solve runs out of memory
    interval: 1m
    input_series:
      - series: batchline_solves_out_of_memory_total
        values: 0x20 1x20
    alert_rule_test:
      - {alertname: BatchlineSolvesOutOfMemory, eval_time: 20m, exp_alerts: []}
      - alertname: BatchlineSolvesOutOfMemory
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Solves were stopped early for lack of memory. Raise the limit.

  - name: one plant's event is stuck
    interval: 1m
    input_series:
      - series: batchline_oldest_work_seconds{queue="events"}
        values: 0x20 60+60x20
    alert_rule_test:
      - {alertname: BatchlineWorkStuck, eval_time: 25m, exp_alerts: []}
      - alertname: BatchlineWorkStuck
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, queue: events}
            exp_annotations:
              summary: One of the events has waited ten minutes.
