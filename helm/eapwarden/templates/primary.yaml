{{- $primary := list . "primary" -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "eapwarden.metadata" $primary | nindent 2 }}
spec:
  replicas: {{ .Values.primary.replicas }}
  serviceName: {{ include "eapwarden.fullname" . }}-primary
  {{- /* A primary with an empty volume is not ready until another one runs, so they must start in parallel. */}}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "eapwarden.selector" $primary | nindent 6 }}
  template:
    metadata: {{- include "eapwarden.podMetadata" $primary | nindent 6 }}
    spec:
      {{- include "eapwarden.podSettings" $primary | nindent 6 }}
      {{- include "eapwarden.spreading" $primary | nindent 6 }}
      terminationGracePeriodSeconds: 45
      containers:
        - name: eapwarden
          {{- include "eapwarden.nodeContainer" $primary | nindent 10 }}
            {{- include "eapwarden.secretVariable" (list "EAPWARDEN_STANDBY_TOKEN" (include "eapwarden.secretName" .) "standby-token") | nindent 12 }}
            - { name: EAPWARDEN_CONFIG, value: /etc/eapwarden/config/eapwarden.yaml }
            - { name: EAPWARDEN_AUTH_PORT, value: "off" }
            - { name: EAPWARDEN_ACCT_PORT, value: "off" }
            - { name: EAPWARDEN_RADSEC_PORT, value: "off" }
            {{- with .Values.primary.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - { name: web, containerPort: 8443 }
            - { name: grpc, containerPort: 8444 }
            - { name: peer, containerPort: {{ include "eapwarden.peerPort" . }} }
            - { name: metrics, containerPort: 9812 }
          volumeMounts: {{- include "eapwarden.nodeMounts" $primary | nindent 12 }}
        {{- with .Values.primary.extraContainers }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumes: {{- include "eapwarden.nodeVolumes" $primary | trim | nindent 8 }}
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: { name: data }
      spec: {{- include "eapwarden.claimSpec" .Values.primary.persistence | nindent 8 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "eapwarden.metadata" $primary | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "eapwarden.selector" $primary | nindent 4 }}
  ports:
    - { name: metrics, port: 9812, targetPort: metrics }
---
apiVersion: v1
kind: Service
metadata: {{- include "eapwarden.metadata" (list . "admin") | nindent 2 }}
spec:
  type: ClusterIP
  {{- /* A primary of the first release shares no console session or upload, and each primary has its own audit of attempts. */}}
  sessionAffinity: ClientIP
  selector: {{- include "eapwarden.selector" $primary | nindent 4 }}
  ports:
    - { name: web, port: 8443, targetPort: web }
    - { name: grpc, port: 8444, targetPort: grpc }
