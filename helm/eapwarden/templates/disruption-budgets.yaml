{{- $budgets := dict "runtime" .Values.runtime.maxUnavailable }}
{{- if gt (int .Values.primary.replicas) 1 }}
{{- $_ := set $budgets "primary" 1 }}
{{- end }}
{{- if and .Values.nats.enabled (gt (int .Values.nats.replicas) 1) }}
{{- $_ := set $budgets "nats" 1 }}
{{- end }}
{{- range $component, $most := $budgets }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "eapwarden.metadata" (list $ $component) | nindent 2 }}
spec:
  maxUnavailable: {{ $most }}
  selector:
    matchLabels: {{- include "eapwarden.selector" (list $ $component) | nindent 6 }}
{{- end }}
