# promtool test rules test/deploy/alerts.test.yml
# Each check lists all that fire, so an alert too many fails it as well.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy service raises nothing
    interval: 1m
    input_series:
      - series: up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_backup_interval_seconds{job="waypost", instance="a"}
        values: 3600x300
      - series: waypost_backup_last_success_timestamp_seconds{job="waypost", instance="a"}
        values: 0+60x300
      - series: waypost_backup_failures{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_spool_losses_total{job="waypost", instance="a", kind="dropped"}
        values: 0x300
      - series: waypost_visit_batches_set_aside{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_fold_lag_seconds{job="waypost", instance="a"}
        values: 35x300
      - series: waypost_fold_lanes_stuck{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_directory_lag_seconds{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_directory_serving{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_directory_builds_total{job="waypost", instance="a", reason="missing"}
        values: 1x300
      - series: waypost_webhook_backlog{job="waypost", instance="a"}
        values: 20x300
      - series: waypost_webhook_deliveries_total{job="waypost", instance="a", outcome="delivered"}
        values: 0+10x300
      - series: waypost_webhook_deliveries_total{job="waypost", instance="a", outcome="failed"}
        values: 0+1x300
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []
      - expr: *firing
        eval_time: 4h
        exp_samples: []

  - name: an instance that cannot be scraped is down
    interval: 1m
    input_series:
      - series: up{job="waypost", instance="a"}
        values: 1 0x10
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - { labels: '{alertname="WaypostDown"}', value: 1 }

  - name: an outage of the database raises one alert, and none for what follows from it
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_backup_interval_seconds{job="waypost", instance="a"}
        values: 86400x300
      - series: waypost_backup_last_success_timestamp_seconds{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_directory_lag_seconds{job="waypost", instance="a"}
        values: 0+60x300
      - series: waypost_directory_serving{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_fold_lag_seconds{job="waypost", instance="a"}
        values: 900x300
      - series: waypost_fold_lanes_stuck{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_job_failures_total{job="waypost", instance="a", exported_job="store-visits"}
        values: 0+60x300
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 4h
        exp_samples:
          - { labels: '{alertname="WaypostDatabaseAway"}', value: 1 }

  - name: a job that keeps failing is told of
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_job_failures_total{job="waypost", instance="a", exported_job="fold-visits"}
        values: 0+1x60
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="WaypostJobFailing"}', value: 1 }

  - name: a job that failed once is not
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_job_failures_total{job="waypost", instance="a", exported_job="fold-visits"}
        values: 0 1x60
    promql_expr_test:
      - expr: *firing
        eval_time: 40m
        exp_samples: []

  - name: dropped visits are told of for an hour
    interval: 1m
    input_series:
      - series: waypost_spool_losses_total{job="waypost", instance="a", kind="dropped"}
        values: 0x70 5x200
    promql_expr_test:
      - expr: *firing
        eval_time: 70m
        exp_samples: []
      - expr: *firing
        eval_time: 72m
        exp_samples:
          - { labels: '{alertname="WaypostVisitsDropped"}', value: 1 }
      - expr: *firing
        eval_time: 140m
        exp_samples: []

  - name: a loss from before the first scrape is told of too
    interval: 1m
    input_series:
      - series: waypost_spool_losses_total{job="waypost", instance="a", kind="tornRecords"}
        values: 1x200
      - series: waypost_host_notices_dropped_total{job="waypost", instance="a", event="visits"}
        values: 3x200
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - { labels: '{alertname="WaypostSpoolDamaged"}', value: 1 }
          - { labels: '{alertname="WaypostHostNoticesDropped"}', value: 1 }
      - expr: *firing
        eval_time: 70m
        exp_samples: []

  - name: what every instance reports is one alert
    interval: 1m
    input_series:
      - series: waypost_visit_batches_set_aside{job="waypost", instance="a"}
        values: 0 1x10
      - series: waypost_visit_batches_set_aside{job="waypost", instance="b"}
        values: 0 1x10
    promql_expr_test:
      - expr: *firing
        eval_time: 0m
        exp_samples: []
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="WaypostVisitsSetAside"}', value: 1 }

  - name: folds that lag or are stuck are told of
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_fold_lag_seconds{job="waypost", instance="a"}
        values: 0+60x60
      - series: waypost_fold_lanes_stuck{job="waypost", instance="a"}
        values: 1x60
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="WaypostFoldStuck"}', value: 1 }
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="WaypostFoldStuck"}', value: 1 }
          - { labels: '{alertname="WaypostFoldsLagging"}', value: 1 }

  - name: a directory that falls behind while the database answers is told of
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_directory_lag_seconds{job="waypost", instance="a"}
        values: 0+60x60
      - series: waypost_directory_serving{job="waypost", instance="a"}
        values: 0x60
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="WaypostDirectoryLagging"}', value: 1 }
      - expr: *firing
        eval_time: 35m
        exp_samples:
          - { labels: '{alertname="WaypostDirectoryLagging"}', value: 1 }
          - { labels: '{alertname="WaypostDirectoryNotServing"}', value: 1 }

  - name: a wrong or damaged directory is told of
    interval: 1m
    input_series:
      - series: waypost_directory_differences_total{job="waypost", instance="a", outcome="mended"}
        values: 0x70 1x20
      - series: waypost_directory_builds_total{job="waypost", instance="a", reason="damaged"}
        values: 0x70 1x20
    promql_expr_test:
      - expr: *firing
        eval_time: 70m
        exp_samples: []
      - expr: *firing
        eval_time: 75m
        exp_samples:
          - { labels: '{alertname="WaypostDirectoryWrong"}', value: 1 }
          - { labels: '{alertname="WaypostDirectoryDamaged"}', value: 1 }

  - name: a backup is overdue two hours after its time, until one succeeds
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_backup_interval_seconds{job="waypost", instance="a"}
        values: 3600x300
      - series: waypost_backup_last_success_timestamp_seconds{job="waypost", instance="a"}
        values: 1x200 12000x30
    promql_expr_test:
      - expr: *firing
        eval_time: 179m
        exp_samples: []
      - expr: *firing
        eval_time: 185m
        exp_samples:
          - { labels: '{alertname="WaypostBackupOverdue"}', value: 1 }
      - expr: *firing
        eval_time: 205m
        exp_samples: []

  - name: an instance that knows of no backup does not outvote one that does
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_backup_interval_seconds{job="waypost", instance="a"}
        values: 3600x300
      - series: waypost_backup_last_success_timestamp_seconds{job="waypost", instance="a"}
        values: 0+60x300
      - series: waypost_backup_last_success_timestamp_seconds{job="waypost", instance="b"}
        values: 0x300
      - series: waypost_backup_interval_seconds{job="waypost", instance="b"}
        values: 0x300
    promql_expr_test:
      - expr: *firing
        eval_time: 4h
        exp_samples: []

  - name: failing backups are told of until one succeeds
    interval: 1m
    input_series:
      - series: waypost_backup_interval_seconds{job="waypost", instance="a"}
        values: 86400x300
      - series: waypost_backup_failures{job="waypost", instance="a"}
        values: 1+1x20 0x10
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - { labels: '{alertname="WaypostBackupFailing"}', value: 1 }
      - expr: *firing
        eval_time: 25m
        exp_samples: []

  - name: backups that are off are neither overdue nor failing
    interval: 1m
    input_series:
      - series: waypost_database_up{job="waypost", instance="a"}
        values: 1x300
      - series: waypost_backup_interval_seconds{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_backup_last_success_timestamp_seconds{job="waypost", instance="a"}
        values: 0x300
      - series: waypost_backup_failures{job="waypost", instance="a"}
        values: 2x300
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples: []
      - expr: *firing
        eval_time: 4h
        exp_samples:
          - { labels: '{alertname="WaypostBackupsOff"}', value: 1 }

  - name: webhooks that fail, pile up and are given up are told of
    interval: 1m
    input_series:
      - series: waypost_webhook_deliveries_total{job="waypost", instance="a", outcome="delivered"}
        values: 0x300
      - series: waypost_webhook_deliveries_total{job="waypost", instance="a", outcome="failed"}
        values: 0+5x300
      - series: waypost_webhook_deliveries_total{job="waypost", instance="a", outcome="abandoned"}
        values: 0x100 1x100
      - series: waypost_webhook_backlog{job="waypost", instance="a"}
        values: 2000x300
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="WaypostWebhookBacklog"}', value: 1 }
      - expr: *firing
        eval_time: 105m
        exp_samples:
          - { labels: '{alertname="WaypostWebhookBacklog"}', value: 1 }
          - { labels: '{alertname="WaypostWebhooksFailing"}', value: 1 }
          - { labels: '{alertname="WaypostWebhookEventsLost"}', value: 1 }
