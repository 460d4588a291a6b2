# One pod runs the command with --kubernetes. A DaskJob would not try again when that pod is lost.
apiVersion: batch/v1
kind: Job
metadata:
  name: mghdist
spec:
  backoffLimit: 4
  template:
    spec:
      automountServiceAccountToken: true
      containers:
        - name: mghdist
          env:
            - {name: IMAGE, value: the job's own}
            - name: MEMORY
              valueFrom: {resourceFieldRef: {resource: limits.memory}}
          command:
            - /bin/sh
            - -c
            - |
              if mghdist "$1" --help | grep -q -e --kubernetes; then
                  set -- "$@" --kubernetes --kubernetes-image="$IMAGE" \
                      --kubernetes-workers="$WORKERS" \
                      --kubernetes-cores="$CORES" --kubernetes-memory="$MEMORY" \
                      --kubernetes-template=/etc/mghdist/template.yaml \
                      ${VOLUME:+"--kubernetes-volume=$VOLUME"} \
                      ${SECRET:+"--kubernetes-secret=$SECRET"}
              fi
              exec mghdist "$@"
            - sh
          volumeMounts:
            - {name: template, mountPath: /etc/mghdist}
      volumes:
        - name: template
          downwardAPI:
            items:
              - path: template.yaml
                fieldRef: {fieldPath: "metadata.annotations['mghdist-template']"}
