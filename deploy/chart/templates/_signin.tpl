{{/* Takes (list path text), and refuses text that mlgate would trim, drop or misread. */}}
{{- define "mlgate.checkText" -}}
{{- if regexMatch `^$|^\pZ|\pZ$|\p{Cc}` (last .) }}
  {{- fail (printf "%s must not be empty, start or end with a space, or have a line break or another control character" (first .)) }}
{{- end }}
{{- end }}

{{/* The same, for an item of a list that becomes one variable. */}}
{{- define "mlgate.checkItem" -}}
{{- include "mlgate.checkText" . }}
{{- if contains "," (last .) }}
  {{- fail (printf "%s must not have a comma inside an item: %q" (first .) (last .)) }}
{{- end }}
{{- end }}

{{/* The sign-in variables, as items of a container's env. Values kept from an older release lack all these keys. */}}
{{- define "mlgate.signInEnv" -}}
{{- $env := dict }}
{{- $secrets := dict }}
{{- with .Values.publicURL }}
  {{- include "mlgate.checkText" (list "publicURL" .) }}
  {{- $_ := set $env "MLGATE_PUBLIC_URL" . }}
{{- end }}
{{- if eq (toString .Values.personalCredentials) "false" }}
  {{- $_ := set $env "MLGATE_PERSONAL_CREDENTIALS" "false" }}
{{- end }}

{{- $furtherNames := list }}
{{- range $name, $issuer := .Values.issuers }}
  {{- $path := printf "issuers.%s" $name }}
  {{- if or (not (regexMatch "^[a-z][a-z0-9-]*$" $name)) (has $name (list "descope" "header" "kubernetes" "system")) }}
    {{- fail (printf "issuers: the name %q must be lower-case letters, digits and dashes, start with a letter, and be none of descope, header, kubernetes and system" $name) }}
  {{- else if not .url }}
    {{- fail (printf "%s.url is required" $path) }}
  {{- else if not (or .audience .clientID) }}
    {{- fail (printf "%s needs an audience or a clientID" $path) }}
  {{- else if and .clientID (not $.Values.publicURL) }}
    {{- fail (printf "publicURL is required, because %s has a clientID" $path) }}
  {{- end }}

  {{- $prefix := "MLGATE_OIDC_" }}
  {{- if ne $name "oidc" }}
    {{- $prefix = printf "MLGATE_OIDC_%s_" ($name | upper | replace "-" "_") }}
    {{- $furtherNames = append $furtherNames $name }}
  {{- end }}

  {{- range $field, $suffix := dict "url" "ISSUER" "audience" "AUDIENCE" "clientID" "CLIENT_ID" }}
    {{- with get $issuer $field }}
      {{- include "mlgate.checkText" (list (printf "%s.%s" $path $field) .) }}
      {{- $_ := set $env (print $prefix $suffix) . }}
    {{- end }}
  {{- end }}
  {{- if .selfReview }}
    {{- $_ := set $env (print $prefix "SELF_REVIEW") "true" }}
  {{- end }}

  {{- with .clientSecret }}
    {{- if not (and .existingSecret .key) }}
      {{- fail (printf "%s.clientSecret needs existingSecret and key" $path) }}
    {{- else if not $issuer.clientID }}
      {{- fail (printf "%s.clientSecret needs a clientID" $path) }}
    {{- end }}
    {{- $_ := set $secrets (print $prefix "CLIENT_SECRET") . }}
  {{- end }}

  {{- range $field, $suffix := dict "scopes" "SCOPES" "teamClaim" "TEAM_CLAIM" "roleClaim" "ROLE_CLAIM" "userIDClaim" "USER_ID_CLAIM" "usernameClaim" "USERNAME_CLAIM" }}
    {{- with get $issuer $field }}
      {{- range . }}
        {{- include "mlgate.checkItem" (list (printf "%s.%s" $path $field) .) }}
      {{- end }}
      {{- $_ := set $env (print $prefix $suffix) (join "," .) }}
    {{- end }}
  {{- end }}

  {{- $pairs := list }}
  {{- range $claim, $values := .requiredClaims }}
    {{- $claims := printf "%s.requiredClaims" $path }}
    {{- include "mlgate.checkItem" (list $claims $claim) }}
    {{- if contains "=" $claim }}
      {{- fail (printf "%s must not have = in a claim's name: %q" $claims $claim) }}
    {{- end }}
    {{- range kindIs "string" $values | ternary (list $values) $values }}
      {{- include "mlgate.checkItem" (list (printf "%s.%s" $claims $claim) .) }}
      {{- $pairs = append $pairs (printf "%s=%s" $claim .) }}
    {{- else }}
      {{- fail (printf "%s.%s needs a value" $claims $claim) }}
    {{- end }}
  {{- end }}
  {{- with $pairs }}
    {{- $_ := set $env (print $prefix "REQUIRED_CLAIMS") (join "," .) }}
  {{- end }}
{{- end }}
{{- with $furtherNames }}
  {{- $_ := set $env "MLGATE_OIDC_NAMES" (join "," .) }}
{{- end }}

{{- range .Values.extraEnv }}
  {{- if or (hasKey $env (toString .name)) (hasKey $secrets (toString .name)) }}
    {{- fail (printf "extraEnv sets %s, which the chart's sign-in values set too: remove one of the two" .name) }}
  {{- end }}
{{- end }}

{{- /* The kubelet would expand $(NAME), and turns $$ into $. */}}
{{- range $name, $value := $env }}
- name: {{ $name }}
  value: {{ $value | replace "$" "$$" | toJson }}
{{- end }}
{{- range $name, $secret := $secrets }}
- name: {{ $name }}
  valueFrom:
    secretKeyRef:
      name: {{ toJson $secret.existingSecret }}
      key: {{ toJson $secret.key }}
{{- end }}
{{- end }}
