# The operator sets DASK_SCHEDULER_ADDRESS and DASK_WORKER_NAME, and ends the cluster with the job.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: sketch
spec:
  job:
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
            # The operator gives a job one try. Each of these resumes from the work directory.
            - /bin/sh
            - -c
            - for try in 1 2 3 4 5; do "$@" && exit; done; exit 1
            - sh
            - mghdist
            - sketch
            - /data/inputs
            - --output=/data/sketches.mgh
            - --work-dir=/data/work
            - --scheduler=$(DASK_SCHEDULER_ADDRESS)
          env:
            # The job may start before its scheduler.
            - {name: DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT, value: 10m}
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
  cluster:
    spec:
      scheduler:
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: sketch
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            # The operator looks this one up by name before it retires workers.
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: scheduler
              image: mghdist
              command:
                - dask
                - scheduler
                - --host=$(POD_IP)
                - --port=8786
                - --no-dashboard
                - --dashboard-address=$(POD_IP):8787
              env:
                - name: POD_IP
                  valueFrom: {fieldRef: {fieldPath: status.podIP}}
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                tcpSocket: {port: tcp-comm}
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {cpu: "1", memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: tmp, mountPath: /tmp}
          volumes:
            - {name: tmp, emptyDir: {}}
      worker:
        replicas: 2
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: worker
              image: mghdist
              command:
                - dask
                - worker
                - $(DASK_SCHEDULER_ADDRESS)
                - --name=$(DASK_WORKER_NAME)
                - --host=$(POD_IP)
                - --nthreads=4
                - --memory-limit=2GiB
                - --no-dashboard
                - --dashboard-address=127.0.0.1:0
              env:
                - name: POD_IP
                  valueFrom: {fieldRef: {fieldPath: status.podIP}}
              resources:
                requests: {cpu: "4", memory: 2Gi}
                limits: {cpu: "4", memory: 2Gi}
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
