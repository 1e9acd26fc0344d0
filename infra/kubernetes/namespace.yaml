apiVersion: v1
kind: Namespace
metadata:
  name: marine-atlas
  labels:
    pod-security.kubernetes.io/enforce: restricted
