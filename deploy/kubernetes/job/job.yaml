apiVersion: batch/v1
kind: Job
metadata:
  name: mghdist
spec:
  ttlSecondsAfterFinished: 86400 # a day in which to read its log
  podFailurePolicy:
    rules:
      # A drained or preempted node is no fault of the run.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # Wrong flags, or samples that --skip-bad left out: another try would end the same way.
      - action: FailJob
        onExitCodes: {operator: In, values: [2, 3]}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mghdist}
      annotations: # or an autoscaler may evict the pod to pack its nodes
        karpenter.sh/do-not-disrupt: "true"
        cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
        mghdist-template: the text of template.yaml
    spec:
      serviceAccountName: mghdist
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: mghdist
          env:
            - {name: HOME, value: /tmp}
            - name: CORES
              valueFrom: {resourceFieldRef: {resource: limits.cpu}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
