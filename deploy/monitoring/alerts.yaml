# Prometheus alerting rules. Each runbook_url is relative to the root of the eapwarden package.
groups:
  - name: eapwarden
    rules:
      - alert: EapwardenNoNodeReady
        expr: sum by (namespace) (eapwarden_ready) == 0 or absent(eapwarden_ready)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No eapwarden node is ready, so nobody can authenticate."
          runbook_url: docs/alerts.md#eapwardennonodeready

      - alert: EapwardenNodeUnready
        expr: eapwarden_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has been unready for five minutes."
          runbook_url: docs/alerts.md#eapwardennodeunready

      - alert: EapwardenLoginsFailing
        expr: >-
          sum by (namespace) (rate(eapwarden_logins_total{outcome!="accept"}[15m])) / sum by (namespace)
          (rate(eapwarden_logins_total[15m])) > 0.5 and sum by (namespace) (increase(eapwarden_logins_total[15m])) >=
          30
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "More than half of all authentications are failing."
          runbook_url: docs/alerts.md#eapwardenloginsfailing

      - alert: EapwardenLoginsSlow
        expr: >-
          histogram_quantile(0.95, sum by (namespace, le) (rate(eapwarden_login_duration_seconds_bucket[10m]))) > 5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "More than 5% of authentications take over five seconds."
          runbook_url: docs/alerts.md#eapwardenloginsslow

      - alert: EapwardenOverloaded
        expr: >-
          sum by (instance) (rate(eapwarden_dropped_packets_total{reason=~"OVERLOADED|TOO_MANY_CONVERSATIONS"}[5m])) >
          0 or max by (instance) (eapwarden_open_conversations / eapwarden_open_conversations_limit) > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is dropping new authentications, or is close to its limit."
          runbook_url: docs/alerts.md#eapwardenoverloaded

      - alert: EapwardenDeviceRefused
        expr: >-
          sum by (namespace, reason)
          (rate(eapwarden_dropped_packets_total{reason=~"UNKNOWN_NETWORK_DEVICE|BAD_MESSAGE_AUTHENTICATOR|MISSING_MESSAGE_AUTHENTICATOR"}[5m]))
          > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Packets are being dropped as {{ $labels.reason }}."
          runbook_url: docs/alerts.md#eapwardendevicerefused

      - alert: EapwardenRevisionLag
        expr: eapwarden_node_revision_lag > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.member }} has an old configuration."
          runbook_url: docs/alerts.md#eapwardenrevisionlag

      - alert: EapwardenNatsDown
        expr: eapwarden_nats_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach NATS."
          runbook_url: docs/alerts.md#eapwardennatsdown

      - alert: EapwardenNodeCutOff
        expr: eapwarden_cut_off == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} reaches some of its peers by neither NATS nor a peer port."
          runbook_url: docs/alerts.md#eapwardennodecutoff

      - alert: EapwardenPeerPortBlocked
        expr: eapwarden_peer_port_blocked == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} reaches some of its peers only through NATS."
          runbook_url: docs/alerts.md#eapwardenpeerportblocked

      - alert: EapwardenConfigurationStale
        expr: eapwarden_staleness_seconds > 60
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot tell whether its configuration is current."
          runbook_url: docs/alerts.md#eapwardenconfigurationstale

      - alert: EapwardenStreamDown
        expr: eapwarden_stream_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The stream {{ $labels.stream }} is missing or does not answer."
          runbook_url: docs/alerts.md#eapwardenstreamdown

      - alert: EapwardenStreamReplicasShort
        expr: eapwarden_stream_replicas < eapwarden_stream_replicas_wanted
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The stream {{ $labels.stream }} has too few working replicas."
          runbook_url: docs/alerts.md#eapwardenstreamreplicasshort

      - alert: EapwardenStreamFull
        expr: eapwarden_stream_fill_ratio >= 0.9
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The stream {{ $labels.stream }} is full or nearly so."
          runbook_url: docs/alerts.md#eapwardenstreamfull

      - alert: EapwardenAccountingNotStored
        expr: rate(eapwarden_dropped_packets_total{reason="ACCOUNTING_NOT_STORED"}[5m]) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot store accounting records."
          runbook_url: docs/alerts.md#eapwardenaccountingnotstored

      - alert: EapwardenRedisDown
        expr: eapwarden_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot reach Redis."
          runbook_url: docs/alerts.md#eapwardenredisdown

      - alert: EapwardenDirectoryDown
        expr: eapwarden_directory_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach the identity store {{ $labels.store }}."
          runbook_url: docs/alerts.md#eapwardendirectorydown

      - alert: EapwardenCertificateExpiring
        expr: eapwarden_certificate_expiry_seconds < 30 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The certificate {{ $labels.certificate }} expires within 30 days."
          runbook_url: docs/alerts.md#eapwardencertificateexpiring

      - alert: EapwardenCertificateAboutToExpire
        expr: eapwarden_certificate_expiry_seconds < 3 * 86400
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The certificate {{ $labels.certificate }} expires within three days, or has expired."
          runbook_url: docs/alerts.md#eapwardencertificateabouttoexpire

      - alert: EapwardenCrlExpiring
        expr: eapwarden_crl_state{state="expiring"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The CRL of {{ $labels.authority }} is about to expire."
          runbook_url: docs/alerts.md#eapwardencrlexpiring

      - alert: EapwardenCrlUnusable
        expr: eapwarden_crl_state{state=~"stale|missing"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The CRL of {{ $labels.authority }} is {{ $labels.state }} on {{ $labels.instance }}."
          runbook_url: docs/alerts.md#eapwardencrlunusable

      - alert: EapwardenOcspDown
        expr: eapwarden_ocsp_up == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The OCSP responder of {{ $labels.authority }} is failing."
          runbook_url: docs/alerts.md#eapwardenocspdown
