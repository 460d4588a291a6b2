apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mghdist
resources:
  - scheduler.yaml
  - workers.yaml
  - job.yaml
images:
  - name: mghdist
    newName: mghdist # your registry and repository
    newTag: local
