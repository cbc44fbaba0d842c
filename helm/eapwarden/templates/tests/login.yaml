{{- if .Values.test.enabled }}
{{- $secret := include "eapwarden.secretName" . -}}
apiVersion: v1
kind: Pod
metadata:
  {{- include "eapwarden.metadata" (list . "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "eapwarden.podSettings" (list . "test") | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: login
      {{- include "eapwarden.image" . | nindent 6 }}
      command: [eapwarden, login]
      args:
        - --server={{ include "eapwarden.fullname" . }}-radius:{{ .Values.ports.auth }}
        - --method=peap
        - --user=helm-test
        - --resume
      securityContext: {{- toYaml .Values.securityContext | nindent 8 }}
      resources: {{- toYaml .Values.test.resources | nindent 8 }}
      env:
        {{- include "eapwarden.secretVariable" (list "EAPWARDEN_SECRET" $secret "test-secret") | nindent 8 }}
        {{- include "eapwarden.secretVariable" (list "EAPWARDEN_PASSWORD" $secret "test-password") | nindent 8 }}
{{- end }}
