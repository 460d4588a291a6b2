# What the job's pods and its workers need on your cluster. It is also a --kubernetes-template.
apiVersion: batch/v1
kind: Job
metadata:
  name: mghdist
spec:
  template:
    spec:
      # serviceAccountName: reader # for ../operator, bind the Role `mghdist` to it
      imagePullSecrets: []
      nodeSelector: {}
      tolerations: []
