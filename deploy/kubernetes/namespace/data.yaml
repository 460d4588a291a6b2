# Holds inputs/, work/ and the result. Every worker mounts it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: data
spec:
  # A cloud's default class makes disks, which cannot be ReadWriteMany. Name one of file servers:
  # storageClassName: azurefile-csi # on AKS; standard-rwx on GKE; your own for EFS on EKS
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 100Gi
