apiVersion: batch/v1
kind: Job
metadata:
  name: sketch
spec:
  backoffLimit: 4 # each try resumes from the work directory
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: sketch
          image: mghdist
          command:
            - mghdist
            - sketch
            - /data/inputs
            - --output=/data/sketches.mgh
            - --work-dir=/data/work
            - --scheduler=tcp://scheduler:8786
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: data, mountPath: /data}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: data, persistentVolumeClaim: {claimName: data}}
