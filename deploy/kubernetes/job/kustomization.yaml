# Edit this, and template.yaml if your cluster needs it. Then create ../plain or ../operator.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mghdist
resources:
  - job.yaml
patches:
  - path: template.yaml
  - path: volume.yaml # the claim `data`, at /data
  # - path: credentials.yaml # the Secret `credentials`, for s3:// URLs
  - patch: |
      apiVersion: batch/v1
      kind: Job
      metadata: {name: mghdist}
      spec:
        template:
          spec:
            containers:
              - name: mghdist
                image: mghdist:local
                args: [sketch, /data/inputs, --output=/data/sketches.mgh, --work-dir=/data/work]
                env: [{name: WORKERS, value: "2"}]
                # Of each pod. A node of four cores has less than 4 to give.
                resources: {requests: {cpu: "3"}, limits: {cpu: "4", memory: 4Gi}}

# The template's text travels in an annotation, since the Role cannot make a ConfigMap.
configMapGenerator:
  - name: template
    files: [text=template.yaml]
    options:
      annotations: {config.kubernetes.io/local-config: "true"}
replacements:
  - source: {kind: ConfigMap, fieldPath: data.text}
    targets:
      - select: {kind: Job}
        fieldPaths: [spec.template.metadata.annotations.mghdist-template]
