# Prometheus rules. The chart installs them with monitoring.alerts; elsewhere, list this file in rule_files.
groups:
  - name: mlgate
    rules:
      - alert: MlgateFailingRequests
        expr: >-
          sum by (job) (rate(mlgate_requests_total{decision="error"}[5m]))
          / sum by (job) (rate(mlgate_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: More than 5% of requests fail. mlgate's log says whether MLflow, the cluster or an issuer is the cause.
      - alert: MlgateLosingAuditEvents
        expr: increase(mlgate_audit_dropped_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Audit events were lost, because their sink is slow or broken.
      - alert: MlgateSheddingLoad
        expr: sum by (job) (rate(mlgate_requests_total{status="429"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Requests are refused with 429. The audit events name the namespace.
      - alert: MlgateSlowAccessReviews
        expr: histogram_quantile(0.95, sum by (job, le) (rate(mlgate_review_duration_seconds_bucket[5m]))) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: One request in twenty waits over half a second for the API server.
