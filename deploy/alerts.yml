# Prometheus rules, for a scrape job named pressel.
groups:
  - name: pressel
    rules:
      - alert: PresselDown
        expr: up{job="pressel"} == 0
        for: 30s
        labels: {severity: page}
        annotations: {summary: Pressel does not answer. Nobody can call for help.}
      - alert: PresselUnwell
        expr: pressel_faults > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: /healthz says what is wrong and what to do.}
      - alert: PresselShedsRequests
        expr: rate(pressel_sip_received_total{outcome="shed"}[5m]) > 0
        for: 5m
        labels: {severity: warn}
        annotations: {summary: Normal calls are refused for overload.}
      - alert: PresselLosesEvents
        expr: increase(pressel_events_dropped_total[10m]) > 0
        labels: {severity: warn}
        annotations: {summary: The disk is too slow for the event log.}
      - alert: PresselIsAttacked
        expr: >-
          rate(pressel_sip_withheld_total[5m]) > 10
          or rate(pressel_connections_turned_away_total[5m]) > 1
        for: 5m
        labels: {severity: warn}
        annotations: {summary: Strangers are flooding the SIP or HTTP port.}
