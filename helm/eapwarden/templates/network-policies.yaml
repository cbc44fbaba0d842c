{{/* Takes (list $ COMPONENT...). */}}
{{- define "eapwarden.peers" -}}
{{- range rest . }}
- podSelector:
    matchLabels: {{- include "eapwarden.selector" (list (first $) .) | nindent 6 }}
{{- end }}
{{- end }}

{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- range $component := list "primary" "runtime" "nats" "redis" }}
{{- if dig "enabled" true (index $.Values $component) }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "eapwarden.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "eapwarden.selector" (list $ $component) | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    {{- if eq $component "primary" }}
    - ports: [{ port: 8443 }, { port: 8444 }]
      from:
        {{- include "eapwarden.peers" (list $ "backup") | trim | nindent 8 }}
        {{- with $policy.adminFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- else if eq $component "runtime" }}
    - ports:
        - { port: {{ $.Values.ports.auth }}, protocol: UDP }
        - { port: {{ $.Values.ports.acct }}, protocol: UDP }
        {{- if $.Values.radsec.enabled }}
        - { port: {{ $.Values.ports.radsec }} }
        {{- end }}
      {{- with $policy.radiusFrom }}
      from:
        {{- include "eapwarden.peers" (list $ "test") | trim | nindent 8 }}
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- else }}
    - ports: [{ port: {{ eq $component "nats" | ternary 4222 6379 }} }]
      {{- /* Selectors cannot match a host-network pod, so in that case only the password protects the port. */}}
      {{- if not $.Values.runtime.hostNetwork }}
      from: {{- include "eapwarden.peers" (list $ "primary" "runtime") | trim | nindent 8 }}
      {{- end }}
    {{- end }}
    {{- if eq $component "nats" }}
    - ports: [{ port: 6222 }]
      from: {{- include "eapwarden.peers" (list $ "nats") | trim | nindent 8 }}
    {{- end }}
    {{- if has $component (list "primary" "runtime") }}
    - ports: [{ port: {{ include "eapwarden.peerPort" $ }} }]
      {{- if not $.Values.runtime.hostNetwork }}
      from: {{- include "eapwarden.peers" (list $ "primary" "runtime") | trim | nindent 8 }}
      {{- end }}
    {{- end }}
    {{- if and $policy.metricsFrom (has $component (list "primary" "runtime")) }}
    - ports: [{ port: 9812 }]
      from: {{- toYaml $policy.metricsFrom | nindent 8 }}
    {{- end }}
{{- end }}
{{- end }}
{{- end }}
