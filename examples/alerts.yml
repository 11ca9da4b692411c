# Prometheus rules for `slotwatch serve`. docs/server.md shows how to scrape it.
groups:
  - name: slotwatch
    rules:
      - alert: SlotwatchTargetOverdue
        expr: slotwatch_target_overdue == 1
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.target }} on {{ $labels.testbed }} has gone unseen for a window"

      # A controller that is down or idle calls no target overdue, so both need an alert.
      - alert: SlotwatchDown
        expr: up{job="slotwatch"} == 0 or slotwatch_broker_connected == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The controller at {{ $labels.instance }}, or its broker, does not answer"

      # Leave this one out for a test rig, which is idle between jobs.
      - alert: SlotwatchNotPlaying
        expr: slotwatch_broker_connected unless slotwatch_run_slot
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "No schedule is playing on {{ $labels.testbed }}"

      - alert: SlotwatchDeviceOffline
        expr: slotwatch_device_online == 0 unless slotwatch_device_maintenance == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.testbed }} is offline"
