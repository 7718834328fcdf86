groups:
  - name: batchline
    rules:
      - alert: BatchlineDown
        expr: up{job="batchline"} == 0 or absent(up{job="batchline"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A replica cannot be scraped, or there is none.

      - alert: BatchlineCallsFailing
        expr: |
          sum(rate(batchline_errors_total{code=~"INTERNAL|UNKNOWN"}[10m]))
            / sum(rate(batchline_requests_total[10m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of calls fail inside the service. Look for errors in its log.

      - alert: BatchlineWorkersCrashing
        expr: sum(increase(batchline_worker_crashes_total[15m])) > 2
        labels: {severity: warning}
        annotations:
          summary: Solves are being lost. Check the memory limit and the log.

      - alert: BatchlineQueueFull
        expr: sum(rate(batchline_errors_total{code="RESOURCE_EXHAUSTED"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Calls keep being refused. Add cores or replicas.

      - alert: BatchlineSchedulesWaiting
        expr: |
          histogram_quantile(0.95,
            sum by (le) (rate(batchline_queue_wait_seconds_bucket{queue="schedule"}[10m]))) > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Schedules wait over 10 s for a worker. Add cores or replicas.

      - alert: BatchlineGapsWide
        expr: |
          histogram_quantile(0.5,
            sum by (le, rpc) (rate(batchline_solve_gap_ratio_bucket[1h]))) > 0.05
        for: 30m
        labels: {severity: info}
        annotations:
          summary: Most {{ $labels.rpc }} solves end with a gap over 5%. Allow them more time.

      - alert: BatchlineNatsDisconnected
        expr: batchline_nats_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A replica cannot reach NATS, so it keeps no schedule current.

      - alert: BatchlineTrackingStopped
        expr: max by (cause) (batchline_tracking_stopped{cause!="disconnected"}) == 1
        labels: {severity: critical}
        annotations:
          summary: NATS stores nothing ({{ $labels.cause }}), so no schedule is kept current.

      - alert: BatchlineSolvesOutOfMemory
        expr: sum(increase(batchline_solves_out_of_memory_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Solves were stopped early for lack of memory. Raise the limit.

      - alert: BatchlineEventBacklog
        expr: max(batchline_event_backlog) > 0 unless sum(rate(batchline_events_total[5m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Events are waiting and none is being taken.

      - alert: BatchlineWorkStuck
        expr: max by (queue) (batchline_oldest_work_seconds) > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: One of the {{ $labels.queue }} has waited ten minutes.

      - alert: BatchlineSchedulesLagging
        expr: |
          histogram_quantile(0.95,
            sum by (le) (rate(batchline_event_to_schedule_seconds_bucket[10m]))) > 30
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Schedules follow their events by over 30 s.

      - alert: BatchlineDeadLetters
        expr: sum(increase(batchline_events_total{outcome="dead_letter"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Events were rejected. Their reasons are on the dead-letter subjects.

      - alert: BatchlineRuleBreached
        expr: sum by (rule) (increase(batchline_breaches_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The floor broke the rule {{ $labels.rule }}. The board says where and how.
