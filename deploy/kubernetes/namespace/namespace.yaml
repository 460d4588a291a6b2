apiVersion: v1
kind: Namespace
metadata:
  name: mghdist
  labels:
    pod-security.kubernetes.io/enforce: restricted
