{{- /* A Secret, because a configuration may hold passwords. No pod carries its checksum, so none restarts. */ -}}
apiVersion: v1
kind: Secret
metadata: {{- include "eapwarden.metadata" (list . "config") | nindent 2 }}
type: Opaque
data:
  eapwarden.yaml: {{ include "eapwarden.config" . | b64enc | quote }}
  {{- range $name, $content := .Values.configFiles }}
  {{ quote $name }}: {{ b64enc $content | quote }}
  {{- end }}
