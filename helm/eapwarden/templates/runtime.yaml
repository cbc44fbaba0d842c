{{- $runtime := list . "runtime" -}}
{{- $values := .Values.runtime -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "eapwarden.metadata" $runtime | nindent 2 }}
spec:
  {{- if not $values.autoscaling.enabled }}
  replicas: {{ $values.replicas }}
  {{- end }}
  minReadySeconds: 10
  strategy:
    type: RollingUpdate
    {{- if $values.hostNetwork }}
    {{- /* The old pod must stop first, because it holds the node's ports. */}}
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
    {{- else }}
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
    {{- end }}
  selector:
    matchLabels: {{- include "eapwarden.selector" $runtime | nindent 6 }}
  template:
    metadata: {{- include "eapwarden.podMetadata" $runtime | nindent 6 }}
    spec:
      {{- include "eapwarden.podSettings" $runtime | nindent 6 }}
      {{- include "eapwarden.spreading" $runtime | nindent 6 }}
      {{- if $values.hostNetwork }}
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      {{- end }}
      terminationGracePeriodSeconds: {{ add $values.drainSeconds $values.drainDelaySeconds 15 }}
      containers:
        - name: eapwarden
          {{- include "eapwarden.nodeContainer" $runtime | nindent 10 }}
            - { name: EAPWARDEN_AUTH_PORT, value: {{ quote .Values.ports.auth }} }
            - { name: EAPWARDEN_ACCT_PORT, value: {{ quote .Values.ports.acct }} }
            - { name: EAPWARDEN_RADSEC_PORT, value: {{ ternary .Values.ports.radsec "off" .Values.radsec.enabled | quote }} }
            - { name: EAPWARDEN_DRAIN_TIMEOUT, value: {{ $values.drainSeconds }}s }
            - { name: EAPWARDEN_DRAIN_DELAY, value: {{ $values.drainDelaySeconds }}s }
            {{- with $values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - { name: auth, containerPort: {{ .Values.ports.auth }}, protocol: UDP }
            - { name: acct, containerPort: {{ .Values.ports.acct }}, protocol: UDP }
            {{- if .Values.radsec.enabled }}
            - { name: radsec, containerPort: {{ .Values.ports.radsec }} }
            {{- end }}
            - { name: peer, containerPort: {{ include "eapwarden.peerPort" . }} }
            - { name: metrics, containerPort: 9812 }
          volumeMounts: {{- include "eapwarden.nodeMounts" $runtime | nindent 12 }}
        {{- with $values.extraContainers }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumes:
        {{- /* The node key survives a container restart, but is never written to disk. */}}
        - name: data
          emptyDir: { medium: Memory, sizeLimit: 16Mi }
        {{- include "eapwarden.nodeVolumes" $runtime | trim | nindent 8 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "eapwarden.metadata" $runtime | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "eapwarden.selector" $runtime | nindent 4 }}
  ports:
    - { name: metrics, port: 9812, targetPort: metrics }
{{- with $values.autoscaling }}
{{- if .enabled }}
{{- if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail "runtime.autoscaling.minReplicas is above maxReplicas" }}
{{- end }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "eapwarden.metadata" $runtime | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "eapwarden.fullname" $ }}-runtime }
  minReplicas: {{ .minReplicas }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ .targetCPUUtilizationPercentage }} }
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - { type: Pods, value: 1, periodSeconds: 120 }
{{- end }}
{{- end }}
