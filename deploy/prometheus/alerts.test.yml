# Tests of the alert rules. Run them with: promtool test rules alerts.test.yml
# Each test has a series that must fire the alert, and a series that must not.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="a",job="rowgate"}', values: 0x30}
      - {series: 'up{instance="b",job="rowgate"}', values: 1x30}
    alert_rule_test:
      - alertname: RowgateDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, severity: critical}
            exp_annotations:
              summary: "a cannot be scraped."

  - interval: 1m
    input_series:
      - {series: 'rowgate_database_up{instance="a",job="rowgate"}', values: 0x30}
      - {series: 'rowgate_database_up{instance="b",job="rowgate"}', values: 1x19 0 1x10}
    alert_rule_test:
      - alertname: RowgateDatabaseDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, severity: critical}
            exp_annotations:
              summary: "a cannot reach the primary."

  - interval: 1m
    input_series:
      - {series: 'rowgate_http_requests_total{job="rowgate",status="503"}', values: 0+10x30}
      - {series: 'rowgate_http_requests_total{job="sound",status="503"}', values: 0+1x30}
      - {series: 'rowgate_http_requests_total{job="rowgate",status="200"}', values: 0+100x30}
      - {series: 'rowgate_http_requests_total{job="sound",status="200"}', values: 0+100x30}
    alert_rule_test:
      - alertname: RowgateManyFailures
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: rowgate, severity: critical}
            exp_annotations:
              summary: "Over 5% of requests fail with a 5xx."

  - interval: 1m
    input_series:
      - {series: 'rowgate_http_errors_total{instance="a",job="rowgate",code="unknown_outcome"}', values: 0x15 1x15}
      - {series: 'rowgate_http_errors_total{instance="b",job="rowgate",code="unknown_outcome"}', values: 3x30}
    alert_rule_test:
      - alertname: RowgateUnknownOutcome
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, code: unknown_outcome, severity: warning}
            exp_annotations:
              summary: "a could not tell a caller whether its write was stored."

  - interval: 1m
    input_series:
      - {series: 'rowgate_http_errors_total{instance="a",job="rowgate",code="pool_exhausted"}', values: 0+5x30}
      - {series: 'rowgate_http_errors_total{instance="b",job="rowgate",code="pool_exhausted"}', values: 7x30}
    alert_rule_test:
      - alertname: RowgateShedding
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, severity: warning}
            exp_annotations:
              summary: "a turns requests away for want of room."

  - interval: 1m
    input_series:
      - {series: 'rowgate_pool_wait_seconds_bucket{job="rowgate",le="0.25"}', values: 0+50x30}
      - {series: 'rowgate_pool_wait_seconds_bucket{job="sound",le="0.25"}', values: 0+99x30}
      - {series: 'rowgate_pool_wait_seconds_bucket{job="rowgate",le="1"}', values: 0+100x30}
      - {series: 'rowgate_pool_wait_seconds_bucket{job="sound",le="1"}', values: 0+100x30}
      - {series: 'rowgate_pool_wait_seconds_bucket{job="rowgate",le="+Inf"}', values: 0+100x30}
      - {series: 'rowgate_pool_wait_seconds_bucket{job="sound",le="+Inf"}', values: 0+100x30}
    alert_rule_test:
      - alertname: RowgateSlowPool
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: rowgate, severity: warning}
            exp_annotations:
              summary: "One request in twenty waits over 250 ms for a connection."

  - interval: 1m
    input_series:
      - {series: 'rowgate_replica_usable{instance="a",job="rowgate",replica="r:5432"}', values: 0x30}
      - {series: 'rowgate_replica_usable{instance="b",job="rowgate",replica="r:5432"}', values: 1x15 0x15}
    alert_rule_test:
      - alertname: RowgateReplicaUnused
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, replica: "r:5432", severity: warning}
            exp_annotations:
              summary: "a does not use r:5432. Its log says why."

  - interval: 1m
    input_series:
      - {series: 'rowgate_catalog_last_reload_successful{instance="a",job="rowgate"}', values: 0x30}
      - {series: 'rowgate_catalog_last_reload_successful{instance="b",job="rowgate"}', values: 1x30}
    alert_rule_test:
      - alertname: RowgateReloadFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, severity: warning}
            exp_annotations:
              summary: "a refuses a file or cannot read the schema, and might not start again."

  - interval: 1m
    input_series:
      - {series: 'rowgate_catalog_out_of_service{instance="a",job="rowgate"}', values: 2x30}
      - {series: 'rowgate_catalog_out_of_service{instance="b",job="rowgate"}', values: 0x30}
    alert_rule_test:
      - alertname: RowgateOutOfService
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, severity: warning}
            exp_annotations:
              summary: "a has definitions that do not fit the database."

  - interval: 1m
    input_series:
      - {series: 'rowgate_catalog_age_seconds{instance="a",job="rowgate"}', values: 0+60x30}
      - {series: 'rowgate_catalog_age_seconds{instance="b",job="rowgate"}', values: 1x30}
    alert_rule_test:
      - alertname: RowgateCatalogStale
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: a, job: rowgate, severity: warning}
            exp_annotations:
              summary: "a has not been able to check the schema for five minutes."
