groups:
  - name: rowgate
    rules:
      - alert: RowgateDown
        expr: up{job="rowgate"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: RowgateDatabaseDown
        expr: rowgate_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach the primary."

      - alert: RowgateManyFailures
        expr: |
          sum by (job) (rate(rowgate_http_requests_total{status=~"5.."}[5m]))
            / sum by (job) (rate(rowgate_http_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of requests fail with a 5xx."

      - alert: RowgateUnknownOutcome
        expr: increase(rowgate_http_errors_total{code="unknown_outcome"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not tell a caller whether its write was stored."

      - alert: RowgateShedding
        expr: |
          sum by (job, instance) (
            rate(rowgate_http_errors_total{code=~"pool_exhausted|too_many_connections|overloaded"}[2m])
          ) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} turns requests away for want of room."

      - alert: RowgateSlowPool
        expr: histogram_quantile(0.95, sum by (job, le) (rate(rowgate_pool_wait_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One request in twenty waits over 250 ms for a connection."

      - alert: RowgateReplicaUnused
        expr: rowgate_replica_usable == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not use {{ $labels.replica }}. Its log says why."

      - alert: RowgateReloadFailing
        expr: rowgate_catalog_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses a file or cannot read the schema, and might not start again."

      - alert: RowgateOutOfService
        expr: rowgate_catalog_out_of_service > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has definitions that do not fit the database."

      # Remove this alert if catalog.poll_interval is "0s". Without polling, the age grows until the
      # next reload.
      - alert: RowgateCatalogStale
        expr: rowgate_catalog_age_seconds > 300
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not been able to check the schema for five minutes."
