{{- $services := dict "radius" .Values.service }}
{{- if .Values.radsec.enabled }}
{{- $_ := set $services "radsec" .Values.radsec.service }}
{{- end }}
{{- range $name, $service := $services }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "eapwarden.metadata" (list $ $name) | nindent 2 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .type }}
  {{- if ne .type "ClusterIP" }}
  externalTrafficPolicy: {{ .externalTrafficPolicy }}
  {{- end }}
  {{- if eq .type "LoadBalancer" }}
  {{- range $key, $value := pick $service "loadBalancerIP" "loadBalancerClass" "loadBalancerSourceRanges" }}
  {{- if $value }}
  {{ $key }}: {{ toJson $value }}
  {{- end }}
  {{- end }}
  {{- end }}
  {{- with .ipFamilyPolicy }}
  ipFamilyPolicy: {{ . }}
  {{- end }}
  selector: {{- include "eapwarden.selector" (list $ "runtime") | nindent 4 }}
  ports:
    {{- if eq $name "radius" }}
    - { name: auth, port: {{ $.Values.ports.auth }}, targetPort: auth, protocol: UDP }
    - { name: acct, port: {{ $.Values.ports.acct }}, targetPort: acct, protocol: UDP }
    {{- else }}
    - { name: radsec, port: {{ $.Values.ports.radsec }}, targetPort: radsec }
    {{- end }}
{{- end }}
