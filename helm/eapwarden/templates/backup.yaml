{{- if .Values.backup.enabled }}
{{- $backup := list . "backup" }}
{{- $values := .Values.backup }}
{{- $name := include "eapwarden.fullname" . }}
{{- $secret := required "backup.existingSecret must name a Secret with the keys token and password" $values.existingSecret -}}
apiVersion: batch/v1
kind: CronJob
metadata: {{- include "eapwarden.metadata" $backup | nindent 2 }}
spec:
  schedule: {{ quote $values.schedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3
      activeDeadlineSeconds: 3600
      template:
        metadata: {{- include "eapwarden.podMetadata" $backup | nindent 10 }}
        spec:
          {{- include "eapwarden.podSettings" $backup | nindent 10 }}
          restartPolicy: Never
          containers:
            - name: backup
              {{- include "eapwarden.image" . | nindent 14 }}
              command:
                - sh
                - -ec
                - |
                  eapwarden backup --out "/backups/eapwarden-`date -u +%Y%m%dT%H%M%SZ`.backup"
                  ls -r /backups/eapwarden-*.backup | tail -n +{{ add1 $values.keep }} | xargs -r rm --
              securityContext: {{- toYaml .Values.securityContext | nindent 16 }}
              resources: {{- toYaml $values.resources | nindent 16 }}
              env:
                - { name: EAPWARDEN_SERVER, value: "{{ $name }}-admin:8444" }
                {{- include "eapwarden.secretVariable" (list "EAPWARDEN_TOKEN" $secret "token") | nindent 16 }}
                {{- include "eapwarden.secretVariable" (list "EAPWARDEN_PASSWORD" $secret "password") | nindent 16 }}
              volumeMounts:
                - { name: backups, mountPath: /backups }
          volumes:
            - name: backups
              persistentVolumeClaim:
                claimName: {{ $values.persistence.existingClaim | default (printf "%s-backup" $name) | quote }}
{{- if not $values.persistence.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "eapwarden.metadata" $backup | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec: {{- include "eapwarden.claimSpec" $values.persistence | nindent 2 }}
{{- end }}
{{- end }}
