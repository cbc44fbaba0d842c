{{- if not .Values.secrets.existingSecret }}
{{- $earlier := (lookup "v1" "Secret" .Release.Namespace (include "eapwarden.secretName" .)).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "eapwarden.metadata" (list . "credentials") | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
type: Opaque
data:
  {{- range list "join-token" "standby-token" "nats-password" "redis-password" "test-secret" "test-password" }}
  {{ . }}: {{ get $earlier . | default (randAlphaNum 40 | b64enc) | quote }}
  {{- end }}
{{- end }}
