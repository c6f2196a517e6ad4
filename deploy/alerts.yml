# Prometheus alert rules for Waypost; see docs/alerts.md. Scrape each instance's ADMIN_PORT as the job "waypost".
# A counter can be above zero at its first scrape, which increase() does not see. Hence each "unless … offset".
groups:
  - name: waypost-service
    rules:
      - alert: WaypostDown
        expr: up{job="waypost"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Prometheus cannot reach {{ $labels.instance }}
          description: See whether the process runs, and listens on ADMIN_PORT.

      - alert: WaypostDatabaseAway
        expr: waypost_database_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has no database'
          description: Links still redirect, and their visits wait in the spool. Nothing can be changed until the database is back, or its migration has ended.

      - alert: WaypostJobFailing
        expr: |
          rate(waypost_job_failures_total[10m]) > 0
          and on (job, instance) waypost_database_up == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The job {{ $labels.exported_job }} keeps failing on {{ $labels.instance }}
          description: The log gives the cause.

  - name: waypost-losses
    rules:
      - alert: WaypostVisitsDropped
        expr: |
          increase(waypost_spool_losses_total{kind="dropped"}[1h]) > 0
          or (waypost_spool_losses_total{kind="dropped"} > 0 unless waypost_spool_losses_total{kind="dropped"} offset 1h)
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has dropped visits'
          description: Its spool is full or cannot be written. Make room in DATA_DIR, or raise SPOOL_MAX_MB.

      - alert: WaypostSpoolDamaged
        expr: |
          increase(waypost_spool_losses_total{kind=~"tornRecords|failedWrites"}[1h]) > 0
          or (waypost_spool_losses_total{kind=~"tornRecords|failedWrites"} > 0 unless waypost_spool_losses_total{kind=~"tornRecords|failedWrites"} offset 1h)
        labels: { severity: warning }
        annotations:
          summary: The spool of {{ $labels.instance }} has {{ $labels.kind }}
          description: Look at the disk of DATA_DIR. One torn record after a crash is normal.

      - alert: WaypostVisitsSetAside
        expr: max by (job) (waypost_visit_batches_set_aside) > 0
        labels: { severity: warning }
        annotations:
          summary: Some visits are in no statistic
          description: Run `waypost set-aside`.

      - alert: WaypostHostNoticesDropped
        expr: |
          increase(waypost_host_notices_dropped_total[1h]) > 0
          or (waypost_host_notices_dropped_total > 0 unless waypost_host_notices_dropped_total offset 1h)
        labels: { severity: warning }
        annotations:
          summary: A host app has missed {{ $labels.event }} notices
          description: Its listener is too slow.

  - name: waypost-folds
    rules:
      - alert: WaypostFoldsLagging
        expr: |
          max by (job) (
            waypost_fold_lag_seconds and on (job, instance) waypost_database_up == 1
          ) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Visits wait {{ $value | humanizeDuration }} to be counted
          description: Nothing is lost. Give the database more room, or add an instance.

      - alert: WaypostFoldStuck
        expr: |
          waypost_fold_lanes_stuck > 0
          and on (job, instance) waypost_database_up == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot count some visits'
          description: The log names the lane and the cause.

  - name: waypost-directory
    rules:
      - alert: WaypostDirectoryLagging
        expr: |
          waypost_directory_lag_seconds > 60
          and on (job, instance) waypost_database_up == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The directory of {{ $labels.instance }} is {{ $value | humanizeDuration }} behind
          description: It does not follow the changes of links. The log gives the cause.

      - alert: WaypostDirectoryNotServing
        expr: |
          waypost_directory_serving == 0
          and on (job, instance) waypost_database_up == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has no current directory'
          description: Its redirects depend on the database. Look at the log, and at the room in DATA_DIR.

      - alert: WaypostDirectoryWrong
        expr: |
          increase(waypost_directory_differences_total[1h]) > 0
          or (waypost_directory_differences_total > 0 unless waypost_directory_differences_total offset 1h)
        labels: { severity: warning }
        annotations:
          summary: The directory of {{ $labels.instance }} differed from the database
          description: It is mended. Find out whether something other than Waypost writes to the database.

      - alert: WaypostDirectoryDamaged
        expr: |
          increase(waypost_directory_builds_total{reason="damaged"}[1h]) > 0
          or (waypost_directory_builds_total{reason="damaged"} > 0 unless waypost_directory_builds_total{reason="damaged"} offset 1h)
        labels: { severity: warning }
        annotations:
          summary: The directory of {{ $labels.instance }} was damaged
          description: It was built again. Look at the disk of DATA_DIR.

  - name: waypost-backups
    rules:
      - alert: WaypostBackupOverdue
        expr: |
          time() - max by (job) (waypost_backup_last_success_timestamp_seconds)
            > (max by (job) (waypost_backup_interval_seconds) > 0)
          and max by (job) (waypost_database_up) == 1
        for: 2h
        labels: { severity: critical }
        annotations:
          summary: A backup has been due for two hours
          description: Administration, Backups in the dashboard says what happened.

      - alert: WaypostBackupFailing
        expr: |
          max by (job) (waypost_backup_failures) > 0
          and max by (job) (waypost_backup_interval_seconds) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Backups have failed {{ $value }} times in a row
          description: Administration, Backups in the dashboard gives the cause. The older backups are kept.

      - alert: WaypostBackupsOff
        expr: max by (job) (waypost_backup_interval_seconds) == 0
        for: 1h
        labels: { severity: info }
        annotations:
          summary: No instance makes backups
          description: Set BACKUP_DIR, or remove this rule if the database is backed up in another way.

  - name: waypost-webhooks
    rules:
      - alert: WaypostWebhookEventsLost
        expr: |
          increase(waypost_webhook_deliveries_total{outcome=~"abandoned|dropped"}[1h]) > 0
          or (waypost_webhook_deliveries_total{outcome=~"abandoned|dropped"} > 0 unless waypost_webhook_deliveries_total{outcome=~"abandoned|dropped"} offset 1h)
        labels: { severity: warning }
        annotations:
          summary: Webhook deliveries were {{ $labels.outcome }}
          description: '`waypost webhooks` shows whose receiver is failing or too slow.'

      - alert: WaypostWebhooksFailing
        expr: |
          sum by (job) (rate(waypost_webhook_deliveries_total{outcome="failed"}[30m]))
            > sum by (job) (rate(waypost_webhook_deliveries_total{outcome="delivered"}[30m]))
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Most attempts to deliver webhooks fail
          description: If every receiver fails, look at the outbound network and proxy.

      - alert: WaypostWebhookBacklog
        expr: max by (job) (waypost_webhook_backlog) > 1000
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} webhook deliveries wait'
          description: A receiver is slow or failing, or its webhook is paused.
