{{/* The container fields common to primary and runtime pods. The output ends inside `env`. Takes (list $ ROLE). */}}
{{- define "eapwarden.nodeContainer" -}}
{{- $root := first . -}}
{{- $values := index $root.Values (last .) -}}
{{ include "eapwarden.image" $root }}
command: [eapwarden, serve]
securityContext: {{- toYaml $root.Values.securityContext | nindent 2 }}
resources: {{- toYaml $values.resources | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
startupProbe:
  httpGet: { path: /healthz, port: metrics }
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 90
livenessProbe:
  httpGet: { path: /healthz, port: metrics }
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: { path: /readyz, port: metrics }
  periodSeconds: 3
  timeoutSeconds: 3
  failureThreshold: 3
env:
  - { name: EAPWARDEN_ROLE, value: {{ last . }} }
  - { name: EAPWARDEN_DATA, value: /var/lib/eapwarden }
  - { name: EAPWARDEN_ADMIN_LISTEN, value: {{ quote $root.Values.adminListen }} }
  - { name: EAPWARDEN_CLUSTER_NAME, value: {{ quote $root.Values.clusterName }} }
  - { name: EAPWARDEN_PEER_PORT, value: {{ include "eapwarden.peerPort" $root | quote }} }
  - name: EAPWARDEN_NODE_NAME
    valueFrom:
      fieldRef: { fieldPath: metadata.name }
  {{- if dig "limits" "cpu" "" ($values.resources | default dict) }}
  - name: EAPWARDEN_WORKERS
    valueFrom:
      resourceFieldRef: { resource: limits.cpu, divisor: "1" }
  {{- end }}
  {{- include "eapwarden.secretVariable" (list "EAPWARDEN_JOIN_TOKEN" (include "eapwarden.secretName" $root) "join-token") | nindent 2 }}
  {{- include "eapwarden.natsVariables" $root | trim | nindent 2 }}
  {{- include "eapwarden.redisVariables" $root | trim | nindent 2 }}
{{- end }}

{{/* With --reuse-values, a release may have no such value. */}}
{{- define "eapwarden.peerPort" -}}
{{ .Values.ports.peer | default 8445 }}
{{- end }}

{{/* Takes (list $ USER PORT). The kubelet expands $(NATS_PASSWORD). */}}
{{- define "eapwarden.natsUrls" -}}
{{- $root := first . -}}
{{- $name := printf "%s-nats" (include "eapwarden.fullname" $root) -}}
{{- range $index := until (int $root.Values.nats.replicas) -}}
{{ if $index }},{{ end }}nats://{{ index $ 1 }}:$(NATS_PASSWORD)@{{ $name }}-{{ $index }}.{{ $name }}:{{ index $ 2 }}
{{- end -}}
{{- end }}

{{- define "eapwarden.natsVariables" -}}
{{- if .Values.nats.enabled }}
{{ include "eapwarden.secretVariable" (list "NATS_PASSWORD" (include "eapwarden.secretName" .) "nats-password") }}
- { name: EAPWARDEN_NATS, value: {{ include "eapwarden.natsUrls" (list . "eapwarden" 4222) | quote }} }
- { name: EAPWARDEN_NATS_REPLICAS, value: {{ min 3 .Values.nats.replicas | quote }} }
{{- else }}
{{ include "eapwarden.externalVariables" (list . "nats") }}
{{- end }}
{{- end }}

{{- define "eapwarden.redisVariables" -}}
{{- if .Values.redis.enabled }}
{{ include "eapwarden.secretVariable" (list "EAPWARDEN_REDIS_PASSWORD" (include "eapwarden.secretName" .) "redis-password") }}
- { name: EAPWARDEN_REDIS, value: "redis://{{ include "eapwarden.fullname" . }}-redis:6379" }
{{- else }}
{{ include "eapwarden.externalVariables" (list . "redis") }}
{{- end }}
{{- end }}

{{/* Takes (list $ "nats") or (list $ "redis"). */}}
{{- define "eapwarden.externalVariables" -}}
{{- $server := last . -}}
{{- $external := (index (first .).Values $server).external -}}
{{- $prefix := printf "EAPWARDEN_%s" (upper $server) -}}
{{- $needsSecret := printf "a key in %s.external needs %s.external.existingSecret" $server $server -}}
{{- if $external.urlKey -}}
{{ include "eapwarden.secretVariable" (list $prefix (required $needsSecret $external.existingSecret) $external.urlKey) }}
{{- else -}}
- name: {{ $prefix }}
  value: {{ required (printf "with %s.enabled false, give %s.external.url or urlKey" $server $server) $external.url | quote }}
{{- end }}
{{- $files := dict "credentialsKey" "CREDENTIALS" "passwordKey" "PASSWORD_FILE" "sentinelPasswordKey" "SENTINEL_PASSWORD_FILE" "caKey" "CA" "certificateKey" "CERTIFICATE" "privateKeyKey" "KEY" }}
{{- range $setting, $suffix := $files }}
{{- with get $external $setting }}
{{- $_ := required $needsSecret $external.existingSecret }}
- { name: {{ $prefix }}_{{ $suffix }}, value: {{ printf "/etc/eapwarden/%s/%s" $server . | quote }} }
{{- end }}
{{- end }}
{{- end }}

{{/* The Secrets that a role mounts, by their folder under /etc/eapwarden. Takes (list $ ROLE), as do the next two. */}}
{{- define "eapwarden.mountedSecrets" -}}
{{- $root := first . -}}
{{- range $server := list "nats" "redis" }}
{{- $values := index $root.Values $server }}
{{- if and (not $values.enabled) $values.external.existingSecret }}
{{ $server }}: {{ quote $values.external.existingSecret }}
{{- end }}
{{- end }}
{{- if eq (last .) "primary" }}
config: {{ include "eapwarden.fullname" $root }}-config
{{- if $root.Values.test.enabled }}
credentials: {{ include "eapwarden.secretName" $root | quote }}
{{- end }}
{{- with include "eapwarden.certificateSecretName" $root }}
tls: {{ quote . }}
{{- end }}
{{- range $root.Values.configSecrets }}
secrets/{{ . }}: {{ quote . }}
{{- end }}
{{- end }}
{{- end }}

{{/* Takes a folder. A Secret's name is hashed, because it may contain dots or be too long for a volume name. */}}
{{- define "eapwarden.volumeName" -}}
{{ ternary (printf "secret-%s" (sha256sum . | trunc 10)) . (contains "/" .) }}
{{- end }}

{{/* Do not use subPath: the kubelet does not update such mounts. */}}
{{- define "eapwarden.nodeMounts" -}}
- { name: data, mountPath: /var/lib/eapwarden }
{{- range $folder, $_ := include "eapwarden.mountedSecrets" . | fromYaml }}
- { name: {{ include "eapwarden.volumeName" $folder }}, mountPath: /etc/eapwarden/{{ $folder }}, readOnly: true }
{{- end }}
{{- with (index (first .).Values (last .)).extraVolumeMounts }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "eapwarden.nodeVolumes" -}}
{{- range $folder, $secret := include "eapwarden.mountedSecrets" . | fromYaml }}
- name: {{ include "eapwarden.volumeName" $folder }}
  secret: { secretName: {{ quote $secret }}, defaultMode: 288 }
{{- end }}
{{- with (index (first .).Values (last .)).extraVolumes }}
{{ toYaml . }}
{{- end }}
{{- end }}
